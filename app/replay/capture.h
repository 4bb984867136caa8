/* The frames of a pcap or pcapng file. */
#pragma once

#include "observe/decode.h"
#include "replay/source.h"

#define CAPTURE_MAGIC_BYTES 4

struct capture {
    /* False at the end. The frame's bytes hold until the next call. */
    bool (*next)(struct capture *capture, struct captured_frame *frame);
    void (*close)(struct capture *capture);

    bool has_one_link_type; /* for certain, before the rest is read */
    bool has_nanoseconds;   /* so far */
    char fault[160];        /* why it ended early, in words that follow the name; or empty */
};

/* Each `open` reads `source` from its first byte, and returns NULL only when memory is short. */
bool pcap_file_recognise(struct text first_bytes);
struct capture *pcap_file_open(struct source *source);

bool pcapng_file_recognise(struct text first_bytes);
struct capture *pcapng_file_open(struct source *source);

/* The rest of `inner`, read by a thread of its own; or `inner` itself, if no thread can be had or
 * none would help. It takes over `inner`, whose source is the thread's too until the last frame has
 * been taken. Closing waits for the thread, so the source must be one that cannot stall. */
struct capture *read_ahead_open(struct capture *inner);
