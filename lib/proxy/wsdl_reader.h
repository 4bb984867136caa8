/* Reads the body of an answer that is gathering in its stream, and consumes none of it. The
 * content, without its framing and coding, goes to a scan and to a copy. */
#pragma once

#include <zlib.h>

#include "auth/wsdl.h"
#include "http/body.h"
#include "tcp/tcp.h"

#define WSDL_INFLATE_MEMORY_BYTES (64U << 10) /* for zlib's window and its state */

enum wsdl_coding {
    WSDL_CODING_NONE,
    WSDL_CODING_ZLIB,       /* gzip or deflate */
    WSDL_CODING_ZLIB_ENDED, /* and its checksum was right */
    WSDL_CODING_OTHER,
};

struct wsdl_reader {
    struct wsdl_scan *scan;
    struct buffers *buffers;
    struct stream content; /* the caller's to take or clear */
    bool is_out_of_buffers;

    const struct chunk *chunk; /* where it has got to */
    size_t offset;             /* from that chunk's start */
    size_t taken;              /* with the head */
    struct http_body framing;
    bool ends_by_closing;

    enum wsdl_coding coding;
    z_stream inflater;
    size_t memory_used;
    _Alignas(max_align_t) char memory[WSDL_INFLATE_MEMORY_BYTES];
};

/* `head` is at the front of what `server` has received. */
void wsdl_reader_start(struct wsdl_reader *reader, struct wsdl_scan *scan, struct buffers *buffers,
                       const struct http_head *head, const struct tcp *server);

/* Takes what has come since the last call. */
enum wsdl_result wsdl_reader_take(struct wsdl_reader *reader, const struct tcp *server);
