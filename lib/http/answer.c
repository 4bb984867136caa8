/* Reads an answer's head. A step that can fail returns its fault, or NULL. */
#include "http/fields.h"
#include "http/syntax.h"

static const char bad_status_line[] = "The answer does not start with HTTP/1.x and a status.";

/* What the framing fields have said so far. */
struct framing {
    bool has_length;
    bool has_chunked;
    bool ends_chunked;
};

/* RFC 9112 section 4. Servers that send no reason often leave out the space before it too. */
static inline bool read_status_line(struct text line, struct http_answer *answer)
{
    const size_t shortest = TEXT("HTTP/1.1 200").length;

    if (line.length < shortest || !http_version_read(line.bytes, &answer->head))
        return false;

    const char *digits = line.bytes + HTTP_VERSION_BYTES + 1;
    unsigned hundreds = (uint8_t)digits[0] - '0';
    unsigned tens = (uint8_t)digits[1] - '0';
    unsigned units = (uint8_t)digits[2] - '0';

    answer->status = hundreds * 100 + tens * 10 + units;
    return digits[-1] == ' ' && hundreds >= 1 && hundreds <= 9 && tens <= 9 && units <= 9 &&
           (line.length == shortest || digits[3] == ' ');
}

static inline const char *add_length(struct framing *framing, uint64_t length,
                                     struct http_head *head)
{
    if (framing->has_length && length != head->content_length)
        return "Content-Length has two different values.";
    framing->has_length = true;
    head->content_length = length;
    return NULL;
}

/* RFC 9110 section 8.6: one value may be repeated, on several lines or as a list. */
static inline const char *read_lengths(struct framing *framing, struct text list,
                                       struct http_head *head)
{
    const char *fault = NULL;
    uint64_t length;

    if (LIKELY(http_length_read(list, &length)))
        return add_length(framing, length, head);
    do {
        if (!http_length_read(text_trim(text_cut(&list, ',')), &length))
            return "Content-Length is not a plain number.";
        fault = add_length(framing, length, head);
    } while (list.length && !fault);
    return fault;
}

static const char *read_codings(struct framing *framing, struct text list)
{
    while (list.length) {
        struct text coding = text_trim(text_cut(&list, ','));

        if (!coding.length)
            continue;
        framing->ends_chunked = http_name_equal(coding, TEXT("chunked"));
        /* RFC 9112 section 6.1. */
        if (framing->ends_chunked && framing->has_chunked)
            return "Transfer-Encoding has chunked twice.";
        framing->has_chunked |= framing->ends_chunked;
    }
    return NULL;
}

static inline const char *read_fields(struct http_head *head, const struct http_lines *lines,
                                      bool has_body, struct framing *framing,
                                      struct http_options *options)
{
    head->content_length = 0;
    http_options_start(options);
    for (size_t i = 0; i < lines->known_count; i++) {
        const struct http_field *field = lines->known[i];
        const char *fault = NULL;

        if (field->kind == HTTP_FIELD_CONTENT_LENGTH && has_body)
            fault = read_lengths(framing, field->value, head);
        else if (field->kind == HTTP_FIELD_CONNECTION)
            fault = http_options_add(options, field->value, false);
        else if (field->kind == HTTP_FIELD_TRANSFER_ENCODING && has_body)
            fault = read_codings(framing, field->value);
        if (UNLIKELY(fault))
            return fault;
    }
    return NULL;
}

/* RFC 9112 section 6.3. */
static inline bool status_has_body(unsigned status)
{
    return status >= 200 && status != 204 && status != 304;
}

static inline const char *conclude(struct http_head *head, bool has_body,
                                   const struct framing *framing,
                                   const struct http_options *options)
{
    enum http_framing coded = framing->ends_chunked ? HTTP_BODY_CHUNKED : HTTP_BODY_UNTIL_CLOSE;
    const char *fault = NULL;

    if (UNLIKELY(options->name_count))
        http_options_mark(options, head);
    if (has_body)
        fault = http_head_frame(head, coded, HTTP_BODY_UNTIL_CLOSE);
    else
        head->framing = HTTP_BODY_NONE;
    head->keep_alive =
        head->framing != HTTP_BODY_UNTIL_CLOSE && http_options_persist(options, head);
    return fault;
}

static bool may_start_answer(struct text bytes)
{
    const struct text start = TEXT("HTTP/1.");

    return text_starts_with(start, text_first(bytes, MIN(bytes.length, start.length)));
}

enum http_result http_answer_parse(struct text bytes, bool to_head, struct http_answer *answer)
{
    struct http_head *head = &answer->head;
    struct framing framing = {0};
    struct http_options options;
    struct http_lines lines;

    http_lines_split(bytes, head->fields, &lines);
    if (UNLIKELY(!lines.start_line.length))
        return may_start_answer(bytes) ? http_head_unfinished(&lines, head)
                                       : http_head_fail(head, bad_status_line);
    if (UNLIKELY(!read_status_line(lines.start_line, answer)))
        return http_head_fail(head, bad_status_line);

    bool has_body = !to_head && status_has_body(answer->status);
    const char *fault = lines.name_fault;

    http_head_take_fields(head, &lines);
    if (LIKELY(!fault))
        fault = read_fields(head, &lines, has_body, &framing, &options);
    if (UNLIKELY(fault))
        return http_head_fail(head, fault);
    if (UNLIKELY(lines.end != HTTP_LINES_BLANK))
        return http_head_unfinished(&lines, head);
    head->bytes = text_between(bytes.bytes, lines.rest);
    fault = conclude(head, has_body, &framing, &options);
    return fault ? http_head_fail(head, fault) : HTTP_DONE;
}
