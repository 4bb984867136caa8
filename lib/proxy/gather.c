/* A head is parsed where it lies if the first chunk holds it whole, as it nearly always does.
 * Otherwise it is scanned for its end as it arrives, and parsed once from a copy. */
#include "proxy/heads.h"

static bool scan_new_bytes(const struct stream *stream, struct http_scan *scan)
{
    size_t seen = scan->length;

    for (const struct chunk *chunk = stream->first; chunk; chunk = chunk->next) {
        if (seen < chunk->length && http_scan(scan, text_skip(chunk_text(chunk), seen)))
            return true;
        seen -= MIN(seen, chunk->length);
    }
    return false;
}

static size_t most_bytes(const struct proxy *proxy, const struct server *server)
{
    return server ? PROXY_ANSWER_HEAD_BYTES : proxy->config->limits.head_bytes;
}

static enum http_result parse(struct proxy *proxy, const struct server *server, struct text bytes)
{
    if (server)
        return http_answer_parse(bytes, server->client->is_head, &proxy->answer);
    return http_request_parse(bytes, &proxy->request);
}

OUT_OF_LINE static enum head_status gather(struct proxy *proxy, const struct server *server,
                                           struct tcp *tcp, struct http_scan *scan)
{
    bool is_whole = scan_new_bytes(&tcp->received, scan);
    size_t length = scan->length;

    tcp_set_gathering(tcp, !is_whole);
    if (length > most_bytes(proxy, server))
        return HEAD_TOO_LARGE;
    if (!is_whole)
        return HEAD_INCOMPLETE;
    *scan = (struct http_scan){0};
    chunks_copy(tcp->received.first, 0, length, proxy->gathered);
    return parse(proxy, server, (struct text){proxy->gathered, length}) == HTTP_DONE ? HEAD_READY
                                                                                     : HEAD_BAD;
}

static enum head_status read_head(struct proxy *proxy, const struct server *server, struct tcp *tcp,
                                  struct http_scan *scan)
{
    if (LIKELY(!scan->length)) {
        struct text front = stream_front(&tcp->received);

        front.length = MIN(front.length, most_bytes(proxy, server));

        enum http_result result = parse(proxy, server, front);

        if (LIKELY(result != HTTP_INCOMPLETE))
            return result == HTTP_DONE ? HEAD_READY : HEAD_BAD;
    }
    return gather(proxy, server, tcp, scan);
}

enum head_status head_read_request(struct proxy *proxy, struct client *client)
{
    return read_head(proxy, NULL, &client->tcp, &client->scan);
}

enum head_status head_read_answer(struct proxy *proxy, struct server *server)
{
    return read_head(proxy, server, &server->tcp, &server->scan);
}
