/* Scripts in the manner of packetdrill. A segment is written
 *
 *     FLAGS SEQ[:END] [ack N] [sack START:END]...
 *
 * with flags from "SFRP." (the dot is ACK), and numbers that count from each side's SYN. The peer
 * may add: win N, mss N, scale N, sackok, ts N. Once it has sent a timestamp it goes on sending
 * them. Every payload byte follows from its sequence number, and is checked. */
#pragma once

#include "../net/stand.h"

#define PLAIN      "mss 1000"
#define WITH_SACK  "mss 1000 sackok"
#define WITH_ALL   "mss 1012 sackok scale 7 ts 100"
#define NOT_SCALED (-1)

/* What the notation leaves out of a segment that the stack sent. */
struct details {
    struct headers headers;
    struct bytes bytes;
    unsigned window;
    unsigned mss;
    int scale;
    bool sack_permitted;
    bool has_timestamp;
    uint32_t timestamp;
    uint32_t echo;
    unsigned unknown_options;
};

extern struct script {
    struct tcp *tcp;
    struct headers headers; /* of what the peer sends */
    uint16_t peer_port;
    uint16_t our_port;
    uint32_t peer_base;
    uint32_t our_base;
    unsigned window;
    bool sends_timestamps;
    uint32_t timestamp;
    struct bytes extra_options; /* for the next segment */
    uint32_t written;
    uint32_t read;
    struct details last;
} script;

/* The peer becomes a client of port 80. */
void script_client(const char *from, const char *to);

/* The peer becomes the server, and we open a connection to it. */
void script_server(uint32_t our_base, uint32_t peer_base);

/* Whole handshakes, with these options from the peer. The second takes `rtt_ms`. */
void script_accept(const char *options);
void script_connect(const char *options, uint32_t rtt_ms);

struct bytes peer_segment(const char *notation);
PRINTF_LIKE(1, 2) unsigned peer_sends(const char *format, ...);

/* Sends `from` to `to` in segments of 1000 bytes. */
void peer_streams(uint32_t from, uint32_t to);

/* Flushes the stack, and gives the segments that it sent, with "; " between them. */
struct text script_sent(void);
#define EXPECT(segments) CHECK_TEXT(script_sent(), segments)

/* Flushes until nothing more comes, and gives the number of segments. */
unsigned script_count_sent(void);

void script_wait(uint32_t delay_ms);

/* Waits for the stack to send something, and gives the time that it took, or -1 after 100 s. */
int script_silence(void);
#define EXPECT_AFTER(delay_ms, segments) (CHECK_EQUAL(script_silence(), delay_ms), EXPECT(segments))

/* Queues payloads of up to 1000 bytes, each in its own mbuf, as a relay would. */
void owner_writes(uint32_t length);

/* Consumes all that has come, and gives its length. */
uint32_t owner_reads(void);

/* Whether the connection had news. */
bool owner_is_woken(void);

uint8_t script_byte(uint32_t seq);
uint64_t script_events(enum tcp_event event);
uint64_t script_slots(void);
