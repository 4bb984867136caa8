#include "cli/request_body.h"

#include <inttypes.h>

static struct text without_last_line_ends(struct text text)
{
    while (text.length && (text_end(text)[-1] == '\n' || text_end(text)[-1] == '\r'))
        text.length--;
    return text;
}

static size_t count_of(struct text text, char c)
{
    size_t count = 0;

    for (size_t i = 0; i < text.length; i++)
        count += text.bytes[i] == c;
    return count;
}

/* Whether `text` would have that length with other line ends, but for those at its end. */
static bool fits_but_for_line_ends(struct text text, uint64_t length)
{
    size_t feeds = count_of(text, '\n');
    size_t bare = text.length - feeds - count_of(text, '\r');

    for (size_t last = 0; last <= 1; last++) {
        if (length == bare + feeds + last || length == bare + 2 * (feeds + last))
            return true;
    }
    return false;
}

static void read_counted(struct request_body *body, uint64_t length, struct text saved)
{
    struct text lines = without_last_line_ends(saved);
    bool is_exact = length >= lines.length && length <= saved.length;
    bool is_respelled = !is_exact && fits_but_for_line_ends(lines, length);

    body->content.state = HTTP_CONTENT_WHOLE;
    body->content.bytes = is_respelled ? lines : text_first(saved, MIN(saved.length, length));
    if (!is_exact && length > REQUEST_FILE_MAX_BYTES - CONFIG_MAX_HEAD_BYTES)
        body->content.state = HTTP_CONTENT_TOO_LONG;
    if (!is_exact && !is_respelled)
        error_set(&body->doubt, "Content-Length is %" PRIu64 ", but the file's body has %zu bytes",
                  length, lines.length);
}

static bool is_within_data(struct http_body framing)
{
    return http_body_skip(&framing, 1);
}

/* The framing's lines may end in a bare LF, and its last ones may be left unfinished. */
static void read_chunked(struct request_body *body, const struct http_head *head, struct text saved)
{
    enum http_content_state state = HTTP_CONTENT_AWAITED;
    struct http_content_progress progress = {0};
    struct http_body framing;
    char last = '\0';

    http_body_start(&framing, head, true);
    for (size_t i = 0; i < saved.length + 2 && state == HTTP_CONTENT_AWAITED; i++) {
        char c = (char)(i < saved.length ? saved.bytes[i] : '\n');
        bool lacks_return = c == '\n' && last != '\r' && !is_within_data(framing);

        state = http_content_take(&framing, &progress,
                                  lacks_return ? TEXT("\r\n") : (struct text){&c, 1},
                                  sizeof body->room, body->room);
        last = c;
    }
    body->content.state = state == HTTP_CONTENT_AWAITED ? HTTP_CONTENT_MISFRAMED : state;
    body->content.bytes = (struct text){body->room, progress.length};
}

void request_body_read(struct request_body *body, struct http_request *request, struct text saved)
{
    struct http_head *head = &request->head;
    size_t length = without_last_line_ends(saved).length;

    body->content = (struct http_content){.state = HTTP_CONTENT_UNKNOWN};
    body->doubt = (struct error){0};
    if (length && head->framing == HTTP_BODY_NONE && request->method_kind == HTTP_METHOD_OTHER &&
        !(head->kinds & HTTP_KIND_BIT(HTTP_FIELD_CONTENT_LENGTH))) {
        head->framing = HTTP_BODY_LENGTH;
        head->content_length = length;
    }
    if (head->framing == HTTP_BODY_NONE)
        return;
    if (!saved.length)
        error_set(&body->doubt, "the file has no body, so it is weighed as an empty one");
    else if (head->framing == HTTP_BODY_LENGTH)
        read_counted(body, head->content_length, saved);
    else
        read_chunked(body, head, saved);
}
