#include "proxy/wsdl_fetch.h"

/* With these a server might send less than the whole document, or in a coding that we cannot read.
 */
static const char *const withheld_from_server[] = {
    "Accept-Encoding", "If-Modified-Since", "If-None-Match", "If-Range", "Range", NULL,
};

/* These describe the server's bytes, or would let a cache give one user's token to another. */
static const char *const withheld_from_client[] = {
    "Accept-Ranges",   "Age",
    "Cache-Control",   "CDN-Cache-Control",
    "Content-Digest",  "Content-Encoding",
    "Content-Length",  "Content-MD5",
    "Digest",          "ETag",
    "Expires",         "Last-Modified",
    "Repr-Digest",     "Surrogate-Control",
    "Trailer",         "Transfer-Encoding",
    "X-Accel-Expires", NULL,
};

static bool is_among(const struct http_field *field, const char *const *names)
{
    while (*names && !text_equal_nocase(field->name, text_of(*names)))
        names++;
    return *names != NULL;
}

/* WSDL_MOST_FETCHES if there is none. */
static size_t number_of(const struct proxy *proxy, const struct client *owner)
{
    size_t number = 0;

    while (number < WSDL_MOST_FETCHES && proxy->wsdl->owners[number] != owner)
        number++;
    return number;
}

static struct text keep(struct writer *room, struct text text)
{
    const char *start = text_end(writer_text(room));

    writer_add(room, text);
    return text_between(start, text_end(writer_text(room)));
}

bool wsdl_fetch_start(struct proxy *proxy, struct client *client, struct text token)
{
    struct http_request *request = &proxy->request;
    struct http_head *head = &request->head;
    size_t number = number_of(proxy, NULL);

    if (number == WSDL_MOST_FETCHES)
        return false;

    struct wsdl_fetch *fetch = &proxy->wsdl->fetches[number];
    struct writer room = WRITER_ON(fetch->text_bytes);

    proxy->wsdl->owners[number] = client;
    client->fetches_wsdl = true;
    fetch->token = keep(&room, token);
    wsdl_scan_start(&fetch->scan,
                    keep(&room, request->authority.length ? request->authority : request->host));
    fetch->reader.chunk = NULL;
    for (struct http_field *field = head->fields; field < head->fields + head->field_count;
         field++) {
        if (is_among(field, withheld_from_server))
            head_withhold(head, field);
    }
    return true;
}

RARE void wsdl_fetch_end(struct proxy *proxy, struct client *client)
{
    size_t number = number_of(proxy, client);

    stream_clear(proxy->buffers, &proxy->wsdl->fetches[number].reader.content);
    proxy->wsdl->owners[number] = NULL;
    client->fetches_wsdl = false;
}

static struct text insert_at(const struct wsdl_fetch *fetch, size_t site, struct writer room)
{
    wsdl_write_insert(&room, &fetch->scan, &fetch->scan.sites[site], fetch->token);
    return writer_text(&room);
}

static bool write_content(struct buffers *buffers, struct wsdl_fetch *fetch, struct stream *to)
{
    const struct wsdl_scan *scan = &fetch->scan;
    struct stream *from = &fetch->reader.content;
    char insert[WSDL_MAX_INSERT_BYTES];
    size_t done = 0;

    for (size_t i = 0; i < scan->site_count; done = scan->sites[i++].offset) {
        if (!stream_move(buffers, to, from, scan->sites[i].offset - done) ||
            !stream_write(buffers, to, insert_at(fetch, i, WRITER_ON(insert))))
            return false;
    }
    return stream_move(buffers, to, from, from->length);
}

static bool write_head(struct buffers *buffers, const struct http_head *head, size_t content_length,
                       struct stream *to)
{
    const char *blank_line = text_end(head->bytes) - strlen("\r\n");
    const char *run = head->bytes.bytes;
    char bytes[128];
    struct writer ending = WRITER_ON(bytes);

    for (size_t i = 0; i < head->field_count; i++) {
        if (!is_among(&head->fields[i], withheld_from_client))
            continue;
        if (!stream_write(buffers, to, text_between(run, head->fields[i].name.bytes)))
            return false;
        run = i + 1 < head->field_count ? head->fields[i + 1].name.bytes : blank_line;
    }
    writer_add(&ending, TEXT("Cache-Control: private, no-store\r\nContent-Length: "));
    writer_add_unsigned(&ending, content_length);
    writer_add(&ending, TEXT("\r\n\r\n"));
    return stream_write(buffers, to, text_between(run, blank_line)) &&
           stream_write(buffers, to, writer_text(&ending));
}

static bool replace_answer(struct proxy *proxy, struct wsdl_fetch *fetch, struct stream *received)
{
    struct buffers *buffers = proxy->buffers;
    struct stream content = {0};
    struct stream answer = {0};

    if (!write_content(buffers, fetch, &content) ||
        !write_head(buffers, &proxy->answer.head, content.length, &answer)) {
        stream_clear(buffers, &content);
        stream_clear(buffers, &answer);
        return false;
    }

    /* Whole chunks are relinked or merged, which cannot fail. */
    stream_drop(buffers, received, fetch->reader.taken);
    stream_move(buffers, &answer, &content, content.length);
    stream_move(buffers, &answer, received, received->length);
    *received = answer;
    return true;
}

static enum wsdl_result read_body(struct proxy *proxy, struct wsdl_fetch *fetch, struct tcp *server)
{
    if (!fetch->reader.chunk)
        wsdl_reader_start(&fetch->reader, &fetch->scan, proxy->buffers, &proxy->answer.head,
                          server);

    enum wsdl_result result = wsdl_reader_take(&fetch->reader, server);

    tcp_set_gathering(server, result == WSDL_GOING_ON);
    tcp_schedule(&proxy->stack, server);
    return result;
}

OUT_OF_LINE enum head_status wsdl_fetch_read_answer(struct proxy *proxy, struct client *client,
                                                    enum step *step)
{
    struct wsdl_fetch *fetch = &proxy->wsdl->fetches[number_of(proxy, client)];
    struct server *server = client->server;
    enum head_status status = head_read_answer(proxy, server);
    bool is_interim = proxy->answer.status < 200 && proxy->answer.status != 101;

    if (status != HEAD_READY || is_interim)
        return status;
    if (proxy->answer.status != 200) {
        wsdl_fetch_end(proxy, client);
        return HEAD_READY;
    }

    enum wsdl_result result = read_body(proxy, fetch, &server->tcp);
    bool is_bound = result == WSDL_DONE && fetch->scan.site_count;

    if (result == WSDL_GOING_ON)
        return HEAD_INCOMPLETE;
    if (fetch->reader.is_out_of_buffers ||
        (is_bound && !replace_answer(proxy, fetch, &server->tcp.received))) {
        *step = wsdl_fetch_refuse(proxy, client);
        return HEAD_INCOMPLETE;
    }
    if (is_bound || result == WSDL_UNREADABLE)
        proxy_count(proxy, is_bound ? PROXY_EVENT_WSDL_BOUND : PROXY_EVENT_WSDL_UNREADABLE);
    wsdl_fetch_end(proxy, client);
    return head_read_answer(proxy, server);
}

RARE enum step wsdl_fetch_refuse(struct proxy *proxy, struct client *client)
{
    return reply_busy(proxy, client, PROXY_EVENT_WSDL_FULL,
                      "The gateway has no room for another WSDL document just now.");
}
