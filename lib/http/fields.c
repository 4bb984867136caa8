#include "http/fields.h"

#include "http/kinds.h"
#include "http/syntax.h"

static bool is_essential(enum http_field_kind kind)
{
    return kind == HTTP_FIELD_HOST || kind == HTTP_FIELD_CONTENT_LENGTH ||
           kind == HTTP_FIELD_TRANSFER_ENCODING;
}

static const char *add_name(struct http_options *options, struct text name, bool is_request)
{
    if (!http_is_token(name))
        return is_request ? "Connection holds something other than field names." : NULL;

    enum http_field_kind kind = http_kind_of(name);

    /* Without one of these, the next reader would frame or route the message differently. */
    if (is_essential(kind))
        return is_request ? "Connection names Host, Content-Length or Transfer-Encoding." : NULL;
    if (kind == HTTP_FIELD_CONNECTION)
        return NULL;
    if (options->name_count == HTTP_MAX_CONNECTION_NAMES)
        return "Connection names more than 32 fields.";
    options->names[options->name_count++] = name;
    return NULL;
}

static inline bool add_standard_option(struct http_options *options, struct text option)
{
    if (http_name_equal(option, TEXT("keep-alive")))
        options->keep_alive = true;
    else if (http_name_equal(option, TEXT("close")))
        options->close = true;
    else if (http_name_equal(option, TEXT("upgrade")))
        options->upgrade = true;
    else
        return false;
    return true;
}

const char *http_options_add(struct http_options *options, struct text list, bool is_request)
{
    const char *fault = NULL;

    if (LIKELY(add_standard_option(options, list)))
        return NULL;
    while (list.length && !fault) {
        struct text option = text_trim(text_cut(&list, ','));

        if (option.length && !add_standard_option(options, option))
            fault = add_name(options, option, is_request);
    }
    return fault;
}

void http_options_mark(const struct http_options *options, struct http_head *head)
{
    head->kinds = 0;
    for (unsigned i = 0; i < head->field_count; i++) {
        struct http_field *field = &head->fields[i];

        for (unsigned n = 0; n < options->name_count; n++) {
            if (http_name_equal(field->name, options->names[n]))
                field->kind = HTTP_FIELD_HOP_BY_HOP;
        }
        head->kinds |= HTTP_KIND_BIT(field->kind);
    }
}

RARE enum http_result http_head_unfinished(const struct http_lines *lines, struct http_head *head)
{
    switch (lines->end) {
    case HTTP_LINES_CUT:
        return HTTP_INCOMPLETE;
    case HTTP_LINES_BLANK:
        return http_head_fail(head, "The first line is empty.");
    case HTTP_LINES_BARE_END:
        return http_head_fail(head, "A line ends in a bare CR or LF.");
    case HTTP_LINES_CONTROL:
        return http_head_fail(head, "The head holds a control byte.");
    case HTTP_LINES_BAD_NAME:
        return http_head_fail(head, lines->name_fault);
    case HTTP_LINES_TOO_MANY:
        break;
    }
    head->fault = "The head has more than 256 fields.";
    head->fault_status = 431;
    return HTTP_BAD;
}
