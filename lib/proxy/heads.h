/* Reading a head from a stream, and editing it for the next hop. */
#pragma once

#include "proxy/internal.h"

enum head_status {
    HEAD_READY,
    HEAD_INCOMPLETE,
    HEAD_BAD,
    HEAD_TOO_LARGE,
};

/* These fill proxy->request and proxy->answer, and consume nothing. */
enum head_status head_read_request(struct proxy *proxy, struct client *client);
enum head_status head_read_answer(struct proxy *proxy, struct server *server);

/* Consumes the head that was just read, for a request that goes nowhere. */
static inline void head_drop_request(struct proxy *proxy, struct client *client)
{
    stream_drop(proxy->buffers, &client->tcp.received, proxy->request.head.bytes.length);
}

/* Keeps a field of the head that was just read from the next hop. */
static inline void head_withhold(struct http_head *head, struct http_field *field)
{
    field->kind = HTTP_FIELD_HOP_BY_HOP;
    head->kinds |= HTTP_KIND_BIT(HTTP_FIELD_HOP_BY_HOP);
}

/* Keeps parameters of its query from the server. This forgets which fields were to be withheld. */
void head_remove_parameters(struct proxy *proxy, struct client *client,
                            bool (*is_unwanted)(struct text parameter));

/* A head on its way to the next hop. */
struct edited_head {
    bool is_whole; /* false when buffers ran out */

    /* Its length, if it is still at the front of the source stream, where it can leave in one mbuf
     * with the start of its body; 0 if it has been written to the destination. */
    size_t carried;
};

/* These edit the head that was just read, and spoil the views of it. */
struct edited_head head_forward_request(struct proxy *proxy, struct client *client,
                                        const struct approach *approach);
struct edited_head head_forward_answer(struct proxy *proxy, struct client *client);

/* What a request gains on its shortest way: the longest X-Forwarded-For of one address. */
#define HEAD_FORWARDED_BYTES 96

/* The same two, for an HTTP/1.1 message that is all of its stream's only chunk, and stays there.
 * That has room for what is added. The request's only known fields are Host, Content-Length and
 * hop-by-hop ones, and the answer is a final one on a connection that stays open. */
void head_edit_whole_request(struct proxy *proxy, struct client *client);
void head_edit_whole_answer(struct proxy *proxy, struct server *server, struct text advice);

/* How much of the answer that begins now the client has had already. */
static inline size_t head_take_probe(struct client *client)
{
    if (LIKELY(!client->is_probed))
        return 0;
    client->is_probed = false;
    return PROXY_PROBE.length;
}

/* What the verdict on the current request adds to its answer, at the start of proxy->additions. */
struct text head_advice(struct proxy *proxy, const struct client *client);

/* The Connection field, if any, of a final answer to this client. */
struct text head_connection_field(const struct client *client);
