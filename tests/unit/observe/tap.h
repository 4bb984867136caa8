/* An observer, a connection for it to overhear, and a transcript of what it tells. */
#pragma once

#include "harness.h"
#include "observe/observer.h"
#include "tcp/segment.h"

#define GET(path)   "GET " path " HTTP/1.1\r\nHost: h\r\n\r\n"
#define POST(path)  "POST " path " HTTP/1.1\r\nHost: h\r\nContent-Length: 10\r\n\r\n"
#define SAYS(code)  "HTTP/1.1 " #code " X\r\nContent-Length: 0\r\n\r\n"
#define SIZED(code) "HTTP/1.1 " #code " X\r\nContent-Length: 10\r\n\r\n"
#define CHUNKED     "HTTP/1.1 200 X\r\nTransfer-Encoding: chunked\r\n\r\n"

enum party {
    CLIENT,
    SERVER,
};

struct tap_tag {
    struct segment_tag tag;
    char *marks; /* its digit in `struct tap` */
};

struct tap {
    struct observer *observer;
    nanos now;
    uint16_t port;
    uint32_t next[2];
    size_t snap_length; /* of payloads */
    bool wants_contents;

    unsigned begun;
    unsigned ended;
    nanos told;
    char host[64];
    char content[64];
    enum http_content_state content_state;
    struct address origin;
    unsigned answer_fields;
    struct ending ending;
    struct writer transcript; /* such as "GET /a 200, !GET /b 0, tls name 0" */
    char transcript_bytes[4096];

    /* The nth ticket has mark 1 << n. Each segment has a digit here, or "?" until it is settled. */
    char marks[64];
    struct tap_tag tags[63];
    unsigned tag_count;
};

/* With no handshake yet. */
void tap_start(struct tap *tap, uint32_t connections, size_t buffered_bytes);
void tap_shake_hands(struct tap *tap);

/* Starts it with ample limits, and shakes hands. */
void tap_open(struct tap *tap);

/* The party's next segment, which the observer does not get. */
struct seen_segment tap_make(struct tap *tap, enum party party, uint8_t flags, struct text payload);

/* Gives it to the observer, a millisecond after the one before. */
void tap_show(struct tap *tap, struct seen_segment segment);

void tap_wait(struct tap *tap, nanos time);
uint64_t tap_count(const struct tap *tap, enum observer_count count);

/* Finishes and destroys the observer, and returns the transcript. */
struct text tap_close(struct tap *tap);

static inline struct seen_segment tap_miss(struct tap *tap, enum party party, const char *payload)
{
    return tap_make(tap, party, TCP_ACK, text_of(payload));
}

static inline void tap_send(struct tap *tap, enum party party, const char *payload)
{
    tap_show(tap, tap_miss(tap, party, payload));
}

static inline void tap_signal(struct tap *tap, enum party party, uint8_t flags)
{
    tap_show(tap, tap_make(tap, party, flags, TEXT("")));
}

static inline struct text tap_so_far(const struct tap *tap)
{
    return writer_text(&tap->transcript);
}
