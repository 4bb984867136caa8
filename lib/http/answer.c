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

    if (LIKELY(text_starts_with(line, TEXT("HTTP/1.1 200 ")))) {
        answer->status = 200;
        answer->head.version = text_first(line, HTTP_VERSION_BYTES);
        answer->head.is_http_1_0 = false;
        return true;
    }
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

static const char *add_length(struct framing *framing, uint64_t length, struct http_head *head)
{
    if (framing->has_length && length != head->content_length)
        return "Content-Length has two different values.";
    framing->has_length = true;
    head->content_length = length;
    return NULL;
}

/* RFC 9110 section 8.6: one value may be repeated, on several lines or as a list. */
static const char *read_lengths(struct framing *framing, struct text list, struct http_head *head)
{
    const char *fault = NULL;
    uint64_t length;

    if (http_length_read(list, &length))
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

static const char *read_fields(struct http_head *head, bool has_body, struct framing *framing,
                               struct http_options *options)
{
    const char *fault = NULL;

    head->content_length = 0;
    http_options_start(options);
    for (size_t i = 0; i < head->field_count && !fault; i++) {
        const struct http_field *field = &head->fields[i];

        if (field->kind == HTTP_FIELD_CONTENT_LENGTH && has_body)
            fault = read_lengths(framing, field->value, head);
        else if (field->kind == HTTP_FIELD_CONNECTION)
            fault = http_options_add(options, field->value, false);
        else if (field->kind == HTTP_FIELD_TRANSFER_ENCODING && has_body)
            fault = read_codings(framing, field->value);
    }
    return fault;
}

/* RFC 9112 section 6.3. */
static inline bool status_has_body(unsigned status)
{
    return LIKELY(status == 200) || (status > 200 && status != 204 && status != 304);
}

static const char *conclude(struct http_head *head, bool has_body, const struct framing *framing,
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

OUT_OF_LINE static bool may_start_answer(struct text bytes)
{
    const struct text start = TEXT("HTTP/1.");

    return text_starts_with(start, text_first(bytes, MIN(bytes.length, start.length)));
}

/* All that follows the status line. */
OUT_OF_LINE FLATTENED static enum http_result read_any_fields(struct text bytes,
                                                              const struct http_lines *lines,
                                                              bool has_body, struct http_head *head)
{
    const char *fault = lines->name_fault;
    struct framing framing = {0};
    struct http_options options;

    http_head_take_fields(head, lines);
    if (!fault)
        fault = read_fields(head, has_body, &framing, &options);
    if (fault)
        return http_head_fail(head, fault);
    if (lines->end != HTTP_LINES_BLANK)
        return http_head_unfinished(lines, head);
    head->bytes = text_between(bytes.bytes, lines->rest);
    fault = conclude(head, has_body, &framing, &options);
    return fault ? http_head_fail(head, fault) : HTTP_DONE;
}

static inline enum http_result read_lines(struct text bytes, const struct http_lines *lines,
                                          bool to_head, struct http_answer *answer)
{
    struct http_head *head = &answer->head;

    if (UNLIKELY(!lines->start_line.length))
        return may_start_answer(bytes) ? http_head_unfinished(lines, head)
                                       : http_head_fail(head, bad_status_line);
    if (UNLIKELY(!read_status_line(text_first(bytes, lines->start_line.length), answer)))
        return http_head_fail(head, bad_status_line);
    if (UNLIKELY(to_head || !status_has_body(answer->status)))
        return read_any_fields(bytes, lines, false, head);
    if (LIKELY(http_head_take_usual(head, bytes, lines, HTTP_KIND_BIT(HTTP_FIELD_CONTENT_LENGTH))))
        return HTTP_DONE;
    return read_any_fields(bytes, lines, true, head);
}

WITH_AVX2 OUT_OF_LINE FLATTENED static enum http_result
parse_answer_by_vectors(struct text bytes, bool to_head, struct http_answer *answer)
{
    struct http_lines lines;

    http_lines_split_by_vectors(bytes, answer->head.fields, &lines);
    return read_lines(bytes, &lines, to_head, answer);
}

OUT_OF_LINE enum http_result http_answer_parse_portably(struct text bytes, bool to_head,
                                                        struct http_answer *answer)
{
    struct http_lines lines;

    http_lines_split(bytes, answer->head.fields, &lines);
    return read_lines(bytes, &lines, to_head, answer);
}

enum http_result http_answer_parse(struct text bytes, bool to_head, struct http_answer *answer)
{
    return LIKELY(cpu_has_avx2()) ? parse_answer_by_vectors(bytes, to_head, answer)
                                  : http_answer_parse_portably(bytes, to_head, answer);
}
