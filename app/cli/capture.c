/* The gateway streams pcap. This passes it on a whole frame at a time, so that the file is good
 * however the capture ends. */
#include <errno.h>
#include <fcntl.h>
#include <pcap/pcap.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include "cli/gateway.h"
#include "cli/members.h"
#include "cli/terminal.h"

#define PATH      "/v1/capture"
#define FILE_MODE 0600 /* frames hold cookies and tokens */
#define POLL_MS   200

static const struct command_option option_client = {
    .name = "client",
    .value = "CLIENT",
    .help = "a name such as x-tenant=acme, an address or a range (default: every frame)",
};

static const struct command_option option_write = {
    .name = "write",
    .letter = 'w',
    .value = "FILE",
    .help = "where the pcap goes; - is standard output",
    .is_required = true,
};

static const struct command_option option_count = {
    .name = "count",
    .letter = 'n',
    .value = "N",
    .help = "stop after this many frames",
};

static const struct command_option option_time = {
    .name = "for",
    .value = "DURATION",
    .help = "stop after this long (default: 1h)",
};

static const struct command_option option_size = {
    .name = "size",
    .value = "SIZE",
    .help = "stop before the file is larger than this (default: 1GB)",
};

struct transfer {
    const struct invocation *invocation;
    const char *path;
    int socket;
    pcap_dumper_t *dumper;
    int write_failure; /* an errno, or 0 */
    bool is_stopping;
};

static volatile sig_atomic_t is_interrupted;

static void on_interrupt(int number)
{
    (void)number;
    is_interrupted = true;
}

/* A second signal ends the process. */
static void catch_signals(void)
{
    struct sigaction action = {.sa_handler = on_interrupt, .sa_flags = SA_RESTART | SA_RESETHAND};

    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
}

static bool is_to_output(const struct transfer *transfer)
{
    return strcmp(transfer->path, "-") == 0;
}

static void stop_if_interrupted(struct transfer *transfer)
{
    struct error ignored; /* it may have ended by itself just now */

    if (is_interrupted && !transfer->is_stopping) {
        transfer->is_stopping = true;
        json_decref(gateway_fetch(transfer->invocation, "DELETE", PATH, NULL, &ignored));
    }
}

/* Before it waits, it lets Wireshark have what has come, and it sees whether that is still there.
 */
static ssize_t read_stream(void *context, char *bytes, size_t length)
{
    struct transfer *transfer = context;
    struct pollfd watched[] = {{.fd = transfer->socket, .events = POLLIN}, {.fd = -1}};

    if (transfer->dumper) {
        watched[1].fd = fileno(pcap_dump_file(transfer->dumper));
        if (pcap_dump_flush(transfer->dumper) != 0)
            transfer->write_failure = errno;
    }
    while (!transfer->write_failure) {
        stop_if_interrupted(transfer);
        if (poll(watched, COUNT_OF(watched), POLL_MS) <= 0)
            continue;
        if (!watched[1].revents)
            return read(transfer->socket, bytes, length);
        transfer->write_failure = EPIPE;
    }
    return -1;
}

static bool open_output(struct transfer *transfer, pcap_t *stream)
{
    int fd = is_to_output(transfer)
                 ? dup(STDOUT_FILENO)
                 : open(transfer->path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, FILE_MODE);
    FILE *file = fd >= 0 ? fdopen(fd, "w") : NULL;

    transfer->dumper = file ? pcap_dump_fopen(stream, file) : NULL;
    if (!transfer->dumper)
        transfer->write_failure = errno;
    return transfer->dumper != NULL;
}

static void pass_frames(struct transfer *transfer, pcap_t *stream)
{
    struct pcap_pkthdr *header;
    const u_char *bytes;

    fputs("spillway: capturing; Ctrl-C stops it\n", stderr);
    while (!transfer->write_failure && pcap_next_ex(stream, &header, &bytes) == 1) {
        pcap_dump((u_char *)transfer->dumper, header, bytes);
        if (ferror(pcap_dump_file(transfer->dumper)))
            transfer->write_failure = errno;
    }
    if (pcap_dump_flush(transfer->dumper) != 0 && !transfer->write_failure)
        transfer->write_failure = errno;
    pcap_dump_close(transfer->dumper);
}

static void receive(struct transfer *transfer)
{
    char complaint[PCAP_ERRBUF_SIZE];
    FILE *file = fopencookie(transfer, "r", (cookie_io_functions_t){.read = read_stream});
    pcap_t *stream =
        file ? pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO, complaint)
             : NULL;

    if (stream && open_output(transfer, stream))
        pass_frames(transfer, stream);
    if (stream)
        pcap_close(stream);
    else if (file)
        fclose(file);
}

static void print_figures(const json_t *figures)
{
    const char *cause = member_text(figures, "ended_by");
    json_int_t lost = member_integer(figures, "lost");

    fprintf(stderr, "spillway: %lld frames captured, %lld lost", member_integer(figures, "frames"),
            lost);
    if (strcmp(cause, "operator") != 0)
        fprintf(stderr, "; the limit on %s was reached", cause);
    fputc('\n', stderr);
    if (lost)
        command_warn("frames came faster than they were written; name fewer clients, or write to "
                     "a faster place");
}

static enum command_status report(const struct transfer *transfer)
{
    struct error error;
    json_t *status = gateway_fetch(transfer->invocation, "GET", "/v1/status", NULL, &error);
    const json_t *figures = json_object_get(status, "capture");
    const char *cause = member_text(figures, "ended_by");
    enum command_status result = COMMAND_DONE;

    if (!*cause)
        result = command_fail("the gateway went away; the frames up to then were written");
    else if (strcmp(cause, "reader") == 0)
        result = command_fail("the gateway gave up, since no frame was taken for a minute");
    else if (invocation_has(transfer->invocation, &option_json))
        terminal_write_json(is_to_output(transfer) ? stderr : stdout, figures);
    else
        print_figures(figures);
    json_decref(status);
    return result;
}

static enum command_status capture(const struct invocation *invocation)
{
    const char *const arguments[] = {
        "client", invocation_value(invocation, &option_client),
        "count",  invocation_value(invocation, &option_count),
        "for",    invocation_value(invocation, &option_time),
        "size",   invocation_value(invocation, &option_size),
        NULL,
    };
    struct transfer transfer = {invocation, .path = invocation_value(invocation, &option_write)};
    struct error error;

    if (is_to_output(&transfer) && isatty(STDOUT_FILENO))
        return command_misuse(invocation, "a capture is not for a terminal; pipe it to a program, "
                                          "as in: spillway capture -w - | wireshark -k -i -");
    transfer.socket = gateway_open_stream(invocation, PATH, arguments, &error);
    if (transfer.socket < 0)
        return command_fail("%s", error.message);
    catch_signals();
    receive(&transfer);
    close(transfer.socket);
    if (transfer.write_failure == EPIPE)
        return COMMAND_DONE; /* closing Wireshark is one way to stop */
    if (transfer.write_failure)
        return command_fail("cannot write %s: %s", transfer.path, strerror(transfer.write_failure));
    return report(&transfer);
}

const struct command command_capture = {
    .name = "capture",
    .summary = "Write a client's live frames as pcap, for Wireshark or replay",
    .details =
        "tcpdump cannot see a DPDK port. With a name, each connection that carries one of\n"
        "its requests is captured. Frames that come too fast are lost, and counted; traffic\n"
        "never waits. To watch it live:\n"
        "  spillway capture --client 192.0.2.7 -w - | wireshark -k -i -",
    .options = {&option_client, &option_write, &option_count, &option_time, &option_size,
                &option_json, &option_socket},
    .run = capture,
};
