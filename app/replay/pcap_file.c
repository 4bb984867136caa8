/* Classic captures, through libpcap. */
#include <pcap/pcap.h>
#include <stdio_ext.h>
#include <stdlib.h>

#include "replay/capture.h"

#define MAGIC_MICROSECONDS 0xa1b2c3d4
#define MAGIC_NANOSECONDS  0xa1b23c4d
#define MAGIC_KUZNETZOV    0xa1b2cd34 /* from the tcpdump of old Red Hat and of some routers */

struct pcap_file {
    struct capture capture;
    struct source *source;
    bool is_past_header;
    FILE *stream;
    pcap_t *pcap; /* NULL if the header was bad */
    uint32_t link_type;
    char buffer[128 << 10];
};

static bool has_magic(struct text bytes, uint32_t magic)
{
    uint32_t first = 0;

    memcpy(&first, bytes.bytes, MIN(bytes.length, sizeof first));
    return first == magic || first == __builtin_bswap32(magic);
}

bool pcap_file_recognise(struct text first_bytes)
{
    return has_magic(first_bytes, MAGIC_MICROSECONDS) ||
           has_magic(first_bytes, MAGIC_NANOSECONDS) || has_magic(first_bytes, MAGIC_KUZNETZOV);
}

/* libpcap cuts frames down to the header's snap length, which some writers understate. It takes a
 * length of zero for the largest, so that is what it is shown. */
static ssize_t feed_libpcap(void *cookie, char *into, size_t size)
{
    struct pcap_file *file = cookie;

    if (!file->is_past_header)
        source_peek(file->source, sizeof(struct pcap_file_header));

    size_t length = source_read(file->source, into, size);

    if (!file->is_past_header && length >= sizeof(struct pcap_file_header))
        memset(into + offsetof(struct pcap_file_header, snaplen), 0, sizeof(bpf_u_int32));
    file->is_past_header = true;
    return (ssize_t)length;
}

static void note_fault(struct pcap_file *file, const char *complaint)
{
    if (feof(file->stream))
        snprintf(file->capture.fault, sizeof file->capture.fault, "is cut short");
    else
        snprintf(file->capture.fault, sizeof file->capture.fault, "is damaged (%.140s)", complaint);
}

static bool next_frame(struct capture *capture, struct captured_frame *frame)
{
    struct pcap_file *file = CONTAINER_OF(capture, struct pcap_file, capture);
    struct pcap_pkthdr *header;
    const u_char *bytes;
    int result = file->pcap ? pcap_next_ex(file->pcap, &header, &bytes) : PCAP_ERROR_BREAK;

    if (result == PCAP_ERROR)
        note_fault(file, pcap_geterr(file->pcap));
    if (result != 1)
        return false;

    /* The file's seconds have no sign, though libpcap gives them one. */
    frame->time = (uint32_t)header->ts.tv_sec * SECOND + (uint32_t)header->ts.tv_usec;
    frame->link_type = file->link_type;
    frame->wire_length = header->len;
    frame->bytes = (struct text){(const char *)bytes, header->caplen};
    return true;
}

static void close_file(struct capture *capture)
{
    struct pcap_file *file = CONTAINER_OF(capture, struct pcap_file, capture);

    if (file->pcap)
        pcap_close(file->pcap);
    else
        fclose(file->stream);
    free(file);
}

struct capture *pcap_file_open(struct source *source)
{
    struct pcap_file *file = calloc(1, sizeof *file);
    char complaint[PCAP_ERRBUF_SIZE];

    if (file)
        file->stream = fopencookie(file, "r", (cookie_io_functions_t){.read = feed_libpcap});
    if (!file || !file->stream) {
        free(file);
        return NULL;
    }
    setvbuf(file->stream, file->buffer, _IOFBF, sizeof file->buffer);
    __fsetlocking(file->stream, FSETLOCKING_BYCALLER);
    file->source = source;
    file->capture = (struct capture){
        .next = next_frame,
        .close = close_file,
        .has_one_link_type = true,
        .has_nanoseconds = has_magic(source_peek(source, CAPTURE_MAGIC_BYTES), MAGIC_NANOSECONDS),
    };
    file->pcap = pcap_fopen_offline_with_tstamp_precision(file->stream, PCAP_TSTAMP_PRECISION_NANO,
                                                          complaint);
    if (file->pcap)
        file->link_type = (uint32_t)pcap_datalink(file->pcap);
    else
        note_fault(file, complaint);
    return &file->capture;
}
