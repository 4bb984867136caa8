/* The traceparent and tracestate fields of W3C Trace Context.
 *
 * A trace id is the client's to choose, and many requests may share it. So the gateway puts a tag
 * for each request into tracestate, which every span that descends from that request repeats. */
#pragma once

#include "http/head.h"

#define HTTP_TRACE_SAMPLED     0x01
#define HTTP_TRACE_STATE_BYTES 512 /* the least that the standard asks us to pass on */
#define HTTP_TRACE_MOST_BYTES  (128 + HTTP_TRACE_STATE_BYTES) /* that http_trace_write() adds */

struct trace_id {
    uint8_t bytes[16];
};

struct http_trace {
    struct trace_id id;
    uint8_t parent[8];
    uint8_t flags;
};

/* False unless the head has one traceparent, which is valid and not hop-by-hop. */
bool http_trace_read(const struct http_head *head, struct http_trace *trace);

/* Writes both fields. The tracestate has `tag`, then what is valid in that of `origin`, which is
 * NULL for a new trace. */
void http_trace_write(struct writer *writer, const struct http_trace *trace, uint64_t tag,
                      const struct http_head *origin);

/* Marks the head's own two fields as hop-by-hop. */
void http_trace_withdraw(struct http_head *head);

/* Finds the tag in a tracestate. */
bool http_trace_find_tag(struct text state, uint64_t *tag);
