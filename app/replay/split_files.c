#include "replay/split_files.h"

#include <errno.h>
#include <net/ethernet.h>
#include <pcap/pcap.h>
#include <stdlib.h>

#include "control/files.h"

#define SNAP_LENGTH 262144 /* the most that libpcap reads */

struct split_file {
    char path[PATH_MAX];
    pcap_dumper_t *dumper;
    int failure; /* the errno of the first write that failed */
};

struct split_files {
    struct split_format format;
    pcap_t *pcap;
    struct split_file of_verdict[VERDICT_KINDS];
    char reframed[SNAP_LENGTH];
};

static bool make_directory(const char *directory, struct error *error)
{
    size_t length = strlen(directory);

    if (length == 0 || length + sizeof "/quarantine.pcap" > PATH_MAX)
        return error_set(error, "--out needs the name of a directory, not \"%.200s\"", directory);
    return directory_make(directory, ACCESSPERMS) ||
           error_set(error, "cannot make directory %s: %s", directory, strerror(errno));
}

static bool is_input(const struct playback *playback, const char *path)
{
    for (size_t i = 0; i < playback->path_count; i++) {
        if (file_is_input(path, playback->paths[i]))
            return true;
    }
    return false;
}

/* libpcap knows raw IP by one of its numbers, and writes only the link types that it knows. */
static int data_link_of(uint32_t link_type)
{
    if (link_type == LINK_RAW || link_type == LINK_RAW_OPENBSD)
        return DLT_RAW;
    return pcap_datalink_val_to_name((int)link_type) ? (int)link_type : DLT_EN10MB;
}

static bool create_files(struct split_files *files, const struct playback *playback,
                         struct error *error)
{
    for (enum verdict_kind kind = 0; kind < VERDICT_KINDS; kind++) {
        char *path = files->of_verdict[kind].path;

        snprintf(path, PATH_MAX, "%s/%s.pcap", playback->out_directory, verdict_name(kind));
        if (is_input(playback, path))
            return error_set(error,
                             "%s is an input, and --out would write over it; choose another "
                             "directory",
                             path);
    }
    for (enum verdict_kind kind = 0; kind < VERDICT_KINDS; kind++) {
        struct split_file *file = &files->of_verdict[kind];

        file->dumper = pcap_dump_open(files->pcap, file->path);
        if (!file->dumper)
            return error_set(error, "cannot write %s", pcap_geterr(files->pcap));
    }
    return true;
}

struct split_files *split_files_open(const struct playback *playback, struct split_format format,
                                     struct error *error)
{
    struct split_files *files = calloc(1, sizeof *files);

    if (files) {
        files->format = format;
        files->pcap = pcap_open_dead_with_tstamp_precision(
            data_link_of(format.link_type), SNAP_LENGTH,
            format.has_nanoseconds ? PCAP_TSTAMP_PRECISION_NANO : PCAP_TSTAMP_PRECISION_MICRO);
    }
    if (!files || !files->pcap)
        error_set(error, "out of memory");
    else if (make_directory(playback->out_directory, error) && create_files(files, playback, error))
        return files;
    split_files_close(files);
    return NULL;
}

/* Puts the frame's IP packet behind an Ethernet header without addresses. */
static struct captured_frame reframe(struct split_files *files, const struct captured_frame *frame)
{
    struct text packet = decode_outer_packet(frame);
    bool is_v6 = packet.length && (uint8_t)packet.bytes[0] >> 4 == 6;
    struct ether_header header = {.ether_type = htobe16(is_v6 ? ETHERTYPE_IPV6 : ETHERTYPE_IP)};
    size_t uncaptured = frame->wire_length - MIN(frame->wire_length, frame->bytes.length);
    struct writer writer = WRITER_ON(files->reframed);

    writer_add(&writer, (struct text){(const char *)&header, sizeof header});
    writer_add(&writer, text_first(packet, MIN(packet.length, SNAP_LENGTH - sizeof header)));
    return (struct captured_frame){frame->time, LINK_ETHERNET,
                                   (uint32_t)(sizeof header + packet.length + uncaptured),
                                   writer_text(&writer)};
}

void split_files_write(struct split_files *files, const struct captured_frame *frame, uint8_t marks)
{
    struct captured_frame written =
        frame->link_type == files->format.link_type ? *frame : reframe(files, frame);
    nanos unit = files->format.has_nanoseconds ? 1 : MICROSECOND;
    struct pcap_pkthdr header = {
        .ts = {(time_t)(written.time / SECOND), (suseconds_t)(written.time % SECOND / unit)},
        .caplen = (uint32_t)MIN(written.bytes.length, SNAP_LENGTH),
        .len = (uint32_t)MAX(written.wire_length, written.bytes.length),
    };

    for (enum verdict_kind kind = 0; kind < VERDICT_KINDS; kind++) {
        struct split_file *file = &files->of_verdict[kind];

        if (!(marks & 1 << kind) || file->failure)
            continue;
        pcap_dump((u_char *)file->dumper, &header, (const u_char *)written.bytes.bytes);
        if (ferror(pcap_dump_file(file->dumper)))
            file->failure = errno;
    }
}

bool split_files_flush(struct split_files *files, struct error *error)
{
    for (enum verdict_kind kind = 0; kind < VERDICT_KINDS; kind++) {
        struct split_file *file = &files->of_verdict[kind];

        if (!file->failure && pcap_dump_flush(file->dumper) != 0)
            file->failure = errno;
        if (file->failure)
            return error_set(error, "cannot write %s: %s", file->path, strerror(file->failure));
    }
    return true;
}

void split_files_close(struct split_files *files)
{
    if (!files)
        return;
    for (enum verdict_kind kind = 0; kind < VERDICT_KINDS; kind++) {
        if (files->of_verdict[kind].dumper)
            pcap_dump_close(files->of_verdict[kind].dumper);
    }
    if (files->pcap)
        pcap_close(files->pcap);
    free(files);
}
