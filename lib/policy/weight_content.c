/* Weighs a request whose formula needs its body. */
#include "http/form.h"
#include "http/json.h"
#include "http/media.h"
#include "policy/weighing.h"

static bool take_field(struct weighing *weighing, size_t index, struct http_form_field field,
                       bool is_multipart)
{
    if (!is_multipart)
        return weighing_take(weighing, index,
                             weighing_decode(weighing, field.value, HTTP_PLACE_QUERY));
    if (!field.is_file)
        return weighing_take(weighing, index, field.value);

    /* Most servers keep files apart, and would find the field empty. */
    return weighing_take_items(weighing, index, field.value, 1) &&
           weighing_take_items(weighing, index, TEXT(""), 0);
}

static enum weight_result fetch_field(struct weighing *weighing, size_t index, struct text boundary)
{
    struct http_form form = http_form_start(weighing->view->content->bytes, boundary);
    struct http_form_field field;

    while (http_form_next(&form, weighing->formula->variables[index].key, &field)) {
        if (!take_field(weighing, index, field, boundary.length))
            return WEIGHT_TOO_MANY_READINGS;
    }
    return form.is_malformed ? WEIGHT_CONTENT_BAD_FORM : WEIGHT_KNOWN;
}

/* Tries the readings of the content as one format, and then forgets what that gave. */
static enum weight_result try_as(struct weighing *weighing, enum weight_text format,
                                 struct text boundary)
{
    const struct expr *formula = weighing->formula;
    size_t repeats_in_head = weighing->repeats->count;
    enum weight_result result = WEIGHT_KNOWN;
    struct text json = {0};

    if (format == WEIGHT_JSON && !http_json_check(weighing->view->content->bytes, &json))
        return WEIGHT_CONTENT_BAD_JSON;
    for (size_t i = 0; i < formula->variable_count && result == WEIGHT_KNOWN; i++) {
        if (formula->variables[i].id != format)
            continue;
        if (format == WEIGHT_FORM)
            result = fetch_field(weighing, i, boundary);
        else if (!weighing_fetch_json(weighing, i, json))
            result = WEIGHT_TOO_MANY_READINGS;
    }
    if (result == WEIGHT_KNOWN)
        result = weighing_try_readings(weighing);
    for (size_t i = 0; i < formula->variable_count; i++) {
        if (formula->variables[i].id == format)
            weighing->texts[i] = (struct expr_text){0};
    }
    weighing->repeats->count = repeats_in_head;
    return result;
}

/* Where Content-Type names no format that the formula reads, one server would parse the body all
 * the same, and another would ignore it. */
static enum weight_result try_formats(struct weighing *weighing, const struct http_media *media)
{
    bool reads_json = weighing->formula->texts_used & 1 << WEIGHT_JSON;
    bool reads_form = weighing->formula->texts_used & 1 << WEIGHT_FORM;

    if (reads_json && media->format == HTTP_FORMAT_JSON)
        return try_as(weighing, WEIGHT_JSON, media->boundary);
    if (reads_form && media->format == HTTP_FORMAT_FORM)
        return try_as(weighing, WEIGHT_FORM, media->boundary);

    enum weight_result result =
        reads_json ? try_as(weighing, WEIGHT_JSON, media->boundary) : WEIGHT_KNOWN;

    if (reads_form && result != WEIGHT_TOO_MANY_READINGS)
        result = try_as(weighing, WEIGHT_FORM, media->boundary);
    return result == WEIGHT_KNOWN ? weighing_try_readings(weighing) : result;
}

enum weight_result weighing_try_content(struct weighing *weighing)
{
    const struct http_request *request = weighing->view->request;
    const struct http_content *content = weighing->view->content;
    bool is_parsed = weighing->formula->texts_used & WEIGHING_CONTENT_TEXTS;
    struct http_media media;

    /* What the head alone decides spares everyone the wait for the body. */
    if (request->head.content_length > HTTP_MAX_CONTENT_BYTES)
        return WEIGHT_CONTENT_TOO_LONG;
    if (is_parsed && http_content_is_coded(request))
        return WEIGHT_CONTENT_CODED;
    if (is_parsed && !http_media_of(request, &media))
        return WEIGHT_CONTENT_BAD_TYPE;

    switch (content ? content->state : HTTP_CONTENT_AWAITED) {
    case HTTP_CONTENT_AWAITED:
        return WEIGHT_NEEDS_CONTENT;
    case HTTP_CONTENT_TOO_LONG:
        return WEIGHT_CONTENT_TOO_LONG;
    case HTTP_CONTENT_MISFRAMED:
        return WEIGHT_CONTENT_MISFRAMED;
    case HTTP_CONTENT_UNKNOWN:
    case HTTP_CONTENT_UNLOGGED:
        break;
    case HTTP_CONTENT_WHOLE:
        /* More may have been held, for a signature. */
        if (content->bytes.length > HTTP_MAX_CONTENT_BYTES)
            return WEIGHT_CONTENT_TOO_LONG;
        if (request->head.framing == HTTP_BODY_CHUNKED)
            weighing->numbers[WEIGHT_BODY_BYTES] = (double)content->bytes.length;
        if (is_parsed && content->bytes.length)
            return try_formats(weighing, &media);
        break;
    }
    return weighing_try_readings(weighing);
}
