/* A head keeps its bytes and their order. Whole lines are taken out, and ours go at the end, so
 * nothing that a client names in Connection can remove them. */
#include "base/block.h"
#include "http/lookup.h"
#include "policy/heavy.h"
#include "policy/identity.h"
#include "proxy/heads.h"

#define LINE_END      TEXT("\r\n")
#define UPGRADE_FIELD TEXT("Connection: upgrade\r\n")
#define LANE_FIELD    TEXT("Spillway-Lane: quarantine\r\n")

#define HOP_BY_HOP_KINDS                                                                           \
    (HTTP_KIND_BIT(HTTP_FIELD_CONNECTION) | HTTP_KIND_BIT(HTTP_FIELD_HOP_BY_HOP) |                 \
     HTTP_KIND_BIT(HTTP_FIELD_SPILLWAY))

#define FORWARDED_KINDS                                                                            \
    (HTTP_KIND_BIT(HTTP_FIELD_FORWARDED_FOR) | HTTP_KIND_BIT(HTTP_FIELD_FORWARDED_PROTO))

static char *keep(char *to, struct text run)
{
    if (to != run.bytes && run.length)
        memmove(to, run.bytes, run.length);
    return to + run.length;
}

static const char *blank_line_of(const struct http_head *head)
{
    return text_end(head->bytes) - LINE_END.length;
}

static const char *line_after(const struct http_head *head, const struct http_field *field)
{
    return field + 1 != head->fields + head->field_count ? field[1].name.bytes
                                                         : blank_line_of(head);
}

/* Writes the head at `start`, which may be where it is, less the dropped lines and the blank one.
 */
OUT_OF_LINE static size_t keep_lines(const struct http_head *head, unsigned dropped_kinds,
                                     char *start)
{
    const struct http_field *end = head->fields + head->field_count;
    const char *run = head->bytes.bytes;
    char *next = start;

    for (const struct http_field *field = head->fields; field != end; field++) {
        if (UNLIKELY(dropped_kinds >> field->kind & 1)) {
            next = keep(next, text_between(run, field->name.bytes));
            run = line_after(head, field);
        }
    }
    return (size_t)(keep(next, text_between(run, blank_line_of(head))) - start);
}

/* The same where it is. Most heads lose nothing, or one Connection field. Returns the new end. */
static char *drop_lines(const struct http_head *head, unsigned dropped_kinds)
{
    char *start = (char *)head->bytes.bytes;
    unsigned kinds = head->kinds & dropped_kinds;

    if (!kinds)
        return (char *)blank_line_of(head);
    if (UNLIKELY(kinds != HTTP_KIND_BIT(HTTP_FIELD_CONNECTION) || !head->connection))
        return start + keep_lines(head, dropped_kinds, start);
    return keep((char *)head->connection->name.bytes,
                text_between(line_after(head, head->connection), blank_line_of(head)));
}

/* The head is at the start of the stream. Returns its new length. */
static size_t edit_in_place(struct stream *stream, const struct http_head *head,
                            unsigned dropped_kinds, struct text additions)
{
    char *kept_end = drop_lines(head, dropped_kinds);
    struct chunk *chunk = stream->first;
    struct text rest = text_between(blank_line_of(head), text_end(chunk_text(chunk)));
    char *blank_line = kept_end + additions.length;
    ptrdiff_t growth = blank_line - rest.bytes;

    chunk->length += growth;
    stream->length += growth;
    if (rest.length == LINE_END.length)
        memcpy(blank_line, LINE_END.bytes, LINE_END.length);
    else if (growth)
        memmove(blank_line, rest.bytes, rest.length);
    if (additions.length)
        block_copy(kept_end, additions);
    return head->bytes.length + growth;
}

/* `to` has had the first `sent` bytes already. */
static struct edited_head forward(struct proxy *proxy, struct tcp *from, struct tcp *to,
                                  const struct http_head *head, unsigned dropped_kinds,
                                  struct text additions, size_t sent)
{
    struct stream *source = &from->received;

    /* RFC 9110 section 6.2: each hop speaks for itself. The bytes are ours to change. */
    if (UNLIKELY(head->version.bytes[head->version.length - 1] != '1'))
        ((char *)head->version.bytes)[head->version.length - 1] = '1';

    bool is_in_stream = head->bytes.bytes == source->first->bytes && !sent;

    if (is_in_stream && !additions.length && !(head->kinds & dropped_kinds))
        return (struct edited_head){true, head->bytes.length};
    if (LIKELY(is_in_stream && additions.length <= chunk_tailroom(source->first)))
        return (struct edited_head){true, edit_in_place(source, head, dropped_kinds, additions)};

    struct text kept = {proxy->gathered, keep_lines(head, dropped_kinds, proxy->gathered)};

    stream_drop(proxy->buffers, source, head->bytes.length);
    return (struct edited_head){
        .is_whole = stream_write(proxy->buffers, &to->sending, text_skip(kept, sent)) &&
                    stream_write(proxy->buffers, &to->sending, additions) &&
                    stream_write(proxy->buffers, &to->sending, LINE_END),
    };
}

/* The head's bytes have moved up within their buffer, which is the stream's or a copy of it. Either
 * way the stream now starts with as many bytes too many. */
void head_remove_parameters(struct proxy *proxy, struct client *client,
                            bool (*is_unwanted)(struct text parameter))
{
    struct http_request *request = &proxy->request;
    size_t removed = http_remove_parameters(request, is_unwanted);

    if (!removed)
        return;
    stream_drop(proxy->buffers, &client->tcp.received, removed);
    http_request_parse(text_skip(request->head.bytes, removed), request);
}

/* One line, since many servers read only the first. */
static void add_forwarded_for(struct writer *additions, const struct http_head *head,
                              bool may_have_earlier, const struct address *peer)
{
    writer_add(additions, TEXT("X-Forwarded-For: "));
    for (size_t i = 0; may_have_earlier && i < head->field_count; i++) {
        if (head->fields[i].kind == HTTP_FIELD_FORWARDED_FOR && head->fields[i].value.length) {
            writer_add(additions, head->fields[i].value);
            writer_add(additions, TEXT(", "));
        }
    }
    address_write(additions, peer);
    writer_add(additions, LINE_END);
}

/* Only a trusted proxy may say how a request came. Returns the kinds of field that are replaced. */
OUT_OF_LINE static unsigned add_provenance(struct writer *additions, const struct proxy *proxy,
                                           const struct client *client)
{
    const struct http_head *head = &proxy->request.head;
    const struct address *peer = origin_address(proxy, client);
    unsigned scheme_kind = HTTP_KIND_BIT(HTTP_FIELD_FORWARDED_PROTO);
    bool is_claimed = head->kinds & scheme_kind;

    add_forwarded_for(additions, head, true, peer);
    if (is_claimed ? identity_trusts(&proxy->config->clients, peer) : !client->tells_scheme)
        return 0;
    writer_add(additions, client->is_secure ? TEXT("X-Forwarded-Proto: https\r\n")
                                            : TEXT("X-Forwarded-Proto: http\r\n"));
    return scheme_kind;
}

/* RFC 9112 section 3.2: HTTP/1.1 needs a Host, and it must be the one that the request was judged
 * by. True if one was added. */
static bool add_host(struct writer *additions, const struct http_request *request,
                     const struct client *client)
{
    bool has_host = request->head.kinds & HTTP_KIND_BIT(HTTP_FIELD_HOST);

    if (LIKELY(has_host && !request->authority.length))
        return false;
    if (has_host && text_equal(request->authority, request->host))
        return false;
    writer_add(additions, TEXT("Host: "));
    if (request->authority.length)
        writer_add(additions, request->authority);
    else
        endpoint_write(additions,
                       &(struct endpoint){client->tcp.flow.local, client->tcp.flow.local_port});
    writer_add(additions, LINE_END);
    return true;
}

/* The request line is sent ahead as far as its query, with `path` for its own. */
static struct edited_head forward_with_path(struct proxy *proxy, struct client *client,
                                            unsigned dropped_kinds, struct text additions,
                                            struct text path)
{
    const struct http_request *request = &proxy->request;
    const char *start = request->head.bytes.bytes;
    struct tcp *server = &client->server->tcp;
    struct text query = request->target;
    const char *path_end = text_end(text_cut(&query, '?'));

    if (!stream_write(proxy->buffers, &server->sending,
                      text_between(start, request->target.bytes)) ||
        !stream_write(proxy->buffers, &server->sending, path))
        return (struct edited_head){0};
    return forward(proxy, &client->tcp, server, &request->head, dropped_kinds, additions,
                   (size_t)(path_end - start));
}

OUT_OF_LINE static struct edited_head forward_with_more(struct proxy *proxy, struct client *client,
                                                        const struct approach *approach,
                                                        unsigned dropped_kinds,
                                                        struct writer additions)
{
    char path_bytes[PETITION_MAX_PATH_BYTES];
    struct writer path = WRITER_ON(path_bytes);

    if (approach->lane == LANE_QUARANTINE)
        writer_add(&additions, LANE_FIELD);
    if (approach->introduces)
        introduction_write(proxy, client->ticket, &additions, &path);
    if (proxy->config->tracing.is_on)
        judge_trace(proxy->judge, client->ticket, &proxy->request.head, &additions, proxy->now);
    if (path.length)
        return forward_with_path(proxy, client, dropped_kinds, writer_text(&additions),
                                 writer_text(&path));
    return forward(proxy, &client->tcp, &client->server->tcp, &proxy->request.head, dropped_kinds,
                   writer_text(&additions), 0);
}

struct edited_head head_forward_request(struct proxy *proxy, struct client *client,
                                        const struct approach *approach)
{
    const struct http_request *request = &proxy->request;
    struct writer additions = {.bytes = proxy->additions, .capacity = proxy->additions_capacity};
    unsigned dropped_kinds = HOP_BY_HOP_KINDS | HTTP_KIND_BIT(HTTP_FIELD_FORWARDED_FOR);

    if (add_host(&additions, request, client))
        dropped_kinds |= HTTP_KIND_BIT(HTTP_FIELD_HOST);
    if (UNLIKELY(request->wants_upgrade))
        writer_add(&additions, UPGRADE_FIELD);
    else
        dropped_kinds |= HTTP_KIND_BIT(HTTP_FIELD_UPGRADE);

    /* RFC 9110 section 10.1.1: it means nothing in HTTP/1.0, or once the body is here. */
    if (UNLIKELY(client->is_http_1_0 || (request->expects_continue && !client->awaits_continue)))
        dropped_kinds |= HTTP_KIND_BIT(HTTP_FIELD_EXPECT);
    if (UNLIKELY(client->has_origin || client->tells_scheme ||
                 request->head.kinds & FORWARDED_KINDS))
        dropped_kinds |= add_provenance(&additions, proxy, client);
    else
        add_forwarded_for(&additions, &request->head, false, &client->tcp.flow.remote);
    if (UNLIKELY(approach->adds_fields))
        return forward_with_more(proxy, client, approach, dropped_kinds, additions);
    if (UNLIKELY(proxy->config->tracing.is_on))
        judge_trace(proxy->judge, client->ticket, &proxy->request.head, &additions, proxy->now);
    return forward(proxy, &client->tcp, &client->server->tcp, &request->head, dropped_kinds,
                   writer_text(&additions), 0);
}

void head_edit_whole_request(struct proxy *proxy, struct client *client)
{
    const struct http_head *head = &proxy->request.head;
    struct stream *stream = &client->tcp.received;

    if (UNLIKELY(head->content_length)) {
        struct writer additions = {.bytes = proxy->additions, .capacity = HEAD_FORWARDED_BYTES};

        add_forwarded_for(&additions, head, false, &client->tcp.flow.remote);
        edit_in_place(stream, head, HOP_BY_HOP_KINDS, writer_text(&additions));
        return;
    }

    /* With nothing after the head, its new end is written where it belongs. */
    struct writer end = {drop_lines(head, HOP_BY_HOP_KINDS), 0, HEAD_FORWARDED_BYTES, false};

    add_forwarded_for(&end, head, false, &client->tcp.flow.remote);
    writer_add(&end, LINE_END);
    stream->length = (uint32_t)(end.bytes + end.length - head->bytes.bytes);
    stream->first->length = stream->length;
}

void head_edit_whole_answer(struct proxy *proxy, struct server *server, struct text advice)
{
    edit_in_place(&server->tcp.received, &proxy->answer.head,
                  HOP_BY_HOP_KINDS | HTTP_KIND_BIT(HTTP_FIELD_UPGRADE), advice);
}

struct text head_connection_field(const struct client *client)
{
    if (UNLIKELY(client->closes))
        return TEXT("Connection: close\r\n");
    return client->is_http_1_0 ? TEXT("Connection: keep-alive\r\n") : TEXT("");
}

struct text head_advice(struct proxy *proxy, const struct client *client)
{
    const struct ticket *ticket = client->ticket;

    if (!ticket || !advice_is_due(&ticket->verdict))
        return (struct text){proxy->additions, 0};
    return text_between(proxy->additions,
                        advice_write(proxy->additions, &ticket->verdict, proxy->advice));
}

static struct text answer_additions(struct proxy *proxy, const struct client *client)
{
    unsigned status = proxy->answer.status;

    if (UNLIKELY(status < 200 && status != 101))
        return TEXT("");

    struct writer additions = {proxy->additions, head_advice(proxy, client).length,
                               proxy->additions_capacity, false};

    writer_add(&additions, UNLIKELY(status == 101) ? UPGRADE_FIELD : head_connection_field(client));
    return writer_text(&additions);
}

struct edited_head head_forward_answer(struct proxy *proxy, struct client *client)
{
    const struct http_answer *answer = &proxy->answer;
    struct text additions = answer_additions(proxy, client);
    unsigned dropped_kinds = HOP_BY_HOP_KINDS;

    if (LIKELY(answer->status != 101))
        dropped_kinds |= HTTP_KIND_BIT(HTTP_FIELD_UPGRADE);
    if (UNLIKELY(client->is_http_1_0))
        dropped_kinds |= HTTP_KIND_BIT(HTTP_FIELD_TRANSFER_ENCODING);
    return forward(proxy, &client->server->tcp, &client->tcp, &answer->head, dropped_kinds,
                   additions, head_take_probe(client));
}
