#include "control/recorder.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <pcap/pcap.h>
#include <stdlib.h>

#include "control/clock.h"

#define PCAP_RECORD_BYTES 16

/* Past either of these the frames stay in the rings, and those fill: neither a slow reader nor a
 * flood takes the control core's memory or its time. */
#define MOST_UNSENT_BYTES (4U << 20)
#define LONGEST_TURN      (500 * MICROSECOND)

static const struct timeval turn_interval = {.tv_usec = 1000};
static const struct timeval reader_timeout = {.tv_sec = 60};

struct recorder {
    struct evhttp_request *request; /* NULL once the answer has ended */
    struct recorder_limits limits;
    struct tap *taps[CONFIG_MAX_WORKERS];
    size_t tap_count; /* 0 once it has stopped running */
    struct event *timer;
    struct evbuffer *piece;
    pcap_t *pcap;
    pcap_dumper_t *dumper; /* into `piece` */
    nanos started;
    nanos started_by_wall;

    const char *ended_by; /* NULL while frames are wanted */
    bool is_full;         /* not even those that were already copied are */
    uint64_t frames;
    uint64_t bytes;
    uint64_t lost;
};

static void end(struct recorder *recorder, const char *cause)
{
    if (recorder->ended_by)
        return;
    recorder->ended_by = cause;
    for (size_t i = 0; i < recorder->tap_count; i++)
        tap_ask_to_close(recorder->taps[i]);
}

static void end_at_once(struct recorder *recorder, const char *cause)
{
    end(recorder, cause);
    recorder->is_full = true;
}

/* libevent leaves a request that is cut off in mid-answer to its owner. */
static void on_hang_up(struct evhttp_connection *connection, void *context)
{
    struct recorder *recorder = context;

    (void)connection;
    if (!evhttp_request_get_connection(recorder->request))
        evhttp_request_free(recorder->request);
    recorder->request = NULL;
    end_at_once(recorder, "reader");
}

static struct bufferevent *stream_of(const struct recorder *recorder)
{
    return evhttp_connection_get_bufferevent(evhttp_request_get_connection(recorder->request));
}

static void write_frame(struct recorder *recorder, const struct tap_frame *frame)
{
    nanos time = recorder->started_by_wall + frame->time - recorder->started;
    struct pcap_pkthdr header = {
        .ts = {(time_t)(time / SECOND), (suseconds_t)(time % SECOND)},
        .caplen = frame->kept,
        .len = frame->length,
    };

    if (recorder->bytes + PCAP_RECORD_BYTES + frame->kept > recorder->limits.bytes) {
        end_at_once(recorder, "size");
        return;
    }
    pcap_dump((u_char *)recorder->dumper, &header, frame->bytes);
    recorder->bytes += PCAP_RECORD_BYTES + frame->kept;
    if (++recorder->frames == recorder->limits.frames)
        end_at_once(recorder, "count");
}

/* A frame from after `now` waits, since what caused it may be in a ring that was just looked at. */
static struct tap *tap_with_oldest(const struct recorder *recorder, nanos now)
{
    struct tap *oldest = NULL;

    for (size_t i = 0; i < recorder->tap_count; i++) {
        const struct tap_frame *frame = tap_peek(recorder->taps[i]);

        if (frame && frame->time <= now) {
            oldest = recorder->taps[i];
            now = frame->time;
        }
    }
    return oldest;
}

/* True if no frame is left to send. */
static bool send_frames(struct recorder *recorder, nanos now)
{
    size_t unsent = evbuffer_get_length(bufferevent_get_output(stream_of(recorder)));
    struct tap *tap;

    while ((tap = tap_with_oldest(recorder, now)) && !recorder->is_full &&
           unsent + evbuffer_get_length(recorder->piece) < MOST_UNSENT_BYTES &&
           clock_steady() - now < LONGEST_TURN) {
        write_frame(recorder, tap_peek(tap));
        tap_consume(tap);
    }
    pcap_dump_flush(recorder->dumper);
    evhttp_send_reply_chunk(recorder->request, recorder->piece);
    return !tap;
}

static void count_losses(struct recorder *recorder)
{
    recorder->lost = 0;
    for (size_t i = 0; i < recorder->tap_count; i++)
        recorder->lost += tap_lost(recorder->taps[i]);
}

static bool are_taps_closed(const struct recorder *recorder)
{
    for (size_t i = 0; i < recorder->tap_count; i++) {
        if (!tap_is_closed(recorder->taps[i]))
            return false;
    }
    return true;
}

static void finish(struct recorder *recorder)
{
    if (recorder->request) {
        evhttp_connection_set_closecb(evhttp_request_get_connection(recorder->request), NULL, NULL);
        evhttp_send_reply_end(recorder->request);
        recorder->request = NULL;
    }
    while (recorder->tap_count)
        tap_destroy(recorder->taps[--recorder->tap_count]);
    if (recorder->timer)
        event_del(recorder->timer);
}

static void on_turn(evutil_socket_t fd, short what, void *context)
{
    struct recorder *recorder = context;
    bool was_closed = are_taps_closed(recorder);
    nanos now = clock_steady();

    (void)fd;
    (void)what;
    if (now - recorder->started >= recorder->limits.time)
        end(recorder, "time");
    if (!recorder->is_full)
        count_losses(recorder);
    if ((recorder->is_full || send_frames(recorder, now)) && was_closed)
        finish(recorder);
}

static ssize_t add_to_piece(void *piece, const char *bytes, size_t length)
{
    return evbuffer_add(piece, bytes, length) == 0 ? (ssize_t)length : 0;
}

static bool open_dumper(struct recorder *recorder)
{
    recorder->piece = evbuffer_new();
    recorder->pcap = pcap_open_dead_with_tstamp_precision(DLT_EN10MB, TAP_FRAME_BYTES,
                                                          PCAP_TSTAMP_PRECISION_NANO);
    if (!recorder->piece || !recorder->pcap)
        return false;

    FILE *file = fopencookie(recorder->piece, "w", (cookie_io_functions_t){.write = add_to_piece});

    recorder->dumper = file ? pcap_dump_fopen(recorder->pcap, file) : NULL;
    return recorder->dumper != NULL;
}

static void begin_answer(struct recorder *recorder)
{
    struct evkeyvalq *fields = evhttp_request_get_output_headers(recorder->request);

    evhttp_add_header(fields, "Content-Type", "application/vnd.tcpdump.pcap");
    evhttp_add_header(fields, "Connection", "close");
    evhttp_send_reply_start(recorder->request, HTTP_OK, NULL);
    evhttp_connection_set_closecb(evhttp_request_get_connection(recorder->request), on_hang_up,
                                  recorder);
    /* The reader has nothing more to say, so its silence is no fault. */
    bufferevent_set_timeouts(stream_of(recorder), NULL, &reader_timeout);
}

struct recorder *recorder_start(const struct recorder_setup *setup)
{
    struct event_base *events =
        evhttp_connection_get_base(evhttp_request_get_connection(setup->request));
    struct recorder *recorder = calloc(1, sizeof *recorder);

    if (!recorder)
        return NULL;
    recorder->timer = event_new(events, -1, EV_PERSIST, on_turn, recorder);
    if (!recorder->timer || !open_dumper(recorder) ||
        event_add(recorder->timer, &turn_interval) != 0) {
        recorder_destroy(recorder);
        return NULL;
    }
    recorder->request = setup->request;
    recorder->limits = setup->limits;
    for (; recorder->tap_count < setup->tap_count; recorder->tap_count++)
        recorder->taps[recorder->tap_count] = setup->taps[recorder->tap_count];
    recorder->started = clock_steady();
    recorder->started_by_wall = clock_wall();
    recorder->bytes = sizeof(struct pcap_file_header);
    begin_answer(recorder);
    return recorder;
}

bool recorder_is_running(const struct recorder *recorder)
{
    return recorder && recorder->tap_count;
}

json_t *recorder_describe(const struct recorder *recorder)
{
    if (!recorder)
        return json_pack("{sb}", "running", false);
    return json_pack("{sb sI sI sI ss*}", "running", recorder_is_running(recorder), "frames",
                     (json_int_t)recorder->frames, "bytes", (json_int_t)recorder->bytes, "lost",
                     (json_int_t)recorder->lost, "ended_by", recorder->ended_by);
}

void recorder_stop(struct recorder *recorder)
{
    end(recorder, "operator");
}

void recorder_destroy(struct recorder *recorder)
{
    if (!recorder)
        return;
    finish(recorder);
    if (recorder->dumper)
        pcap_dump_close(recorder->dumper);
    if (recorder->pcap)
        pcap_close(recorder->pcap);
    if (recorder->piece)
        evbuffer_free(recorder->piece);
    if (recorder->timer)
        event_free(recorder->timer);
    free(recorder);
}
