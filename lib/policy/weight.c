/* Fetches a formula's variables from the head, which is all that most weights need. */
#include <math.h>

#include "policy/reading.h"
#include "policy/weighing.h"

static const struct refusal refusals[] = {
    [WEIGHT_TOO_MANY_READINGS] = {400, "A parameter or field repeats too often to be weighed."},
    [WEIGHT_CONTENT_MISFRAMED] = {400, "The chunked body is malformed."},
    [WEIGHT_CONTENT_TOO_LONG] = {413, "The body is over 16 KiB, which is too long to be weighed."},
    [WEIGHT_CONTENT_CODED] = {400, "The body has a Content-Encoding, so it cannot be weighed."},
    [WEIGHT_CONTENT_BAD_TYPE] =
        {400, "Content-Type is malformed or ambiguous, or its charset is not UTF-8."},
    [WEIGHT_CONTENT_BAD_JSON] = {400, "The body is not JSON, or is nested more than 64 deep."},
    [WEIGHT_CONTENT_BAD_FORM] = {400, "The multipart body is malformed or ambiguous."},
};

const struct refusal *weight_refusal(enum weight_result result)
{
    return &refusals[result];
}

static inline __attribute__((always_inline)) bool take_all(struct weighing *weighing, size_t index,
                                                           enum http_place place)
{
    struct text name = weighing->formula->variables[index].key;
    struct http_lookup lookup = http_lookup_start(weighing->view->request, place, name);
    struct text value;

    while (http_lookup_next(&lookup, &value)) {
        if (!weighing_take(weighing, index, weighing_decode(weighing, value, place)))
            return false;
    }
    return true;
}

static bool fetch(struct weighing *weighing, size_t index, const struct config_type *type)
{
    const struct expr_variable *variable = &weighing->formula->variables[index];
    struct request_view *view = weighing->view;
    struct text value = {0};

    weighing->texts[index] = (struct expr_text){0};
    switch ((enum weight_text)variable->id) {
    case WEIGHT_QUERY:
        return take_all(weighing, index, HTTP_PLACE_QUERY);
    case WEIGHT_HEADER:
        return take_all(weighing, index, HTTP_PLACE_FIELD);
    case WEIGHT_COOKIE:
        return take_all(weighing, index, HTTP_PLACE_COOKIE);
    case WEIGHT_METHOD:
        value = view->request->method;
        break;
    case WEIGHT_PATH:
        value = request_view_path(view);
        break;
    case WEIGHT_HOST:
        value = request_view_host(view);
        break;
    case WEIGHT_CAPTURE:
        /* Normalising left some escapes, "%" among them, so nothing is decoded twice. */
        value = view->captures[http_pattern_capture_index(type->path, variable->key)];
        value = weighing_decode(weighing, value, HTTP_PLACE_FIELD);
        break;
    case WEIGHT_FORM:
    case WEIGHT_JSON:
        break;
    }
    return !value.length || weighing_take(weighing, index, value);
}

/* In two parts, so that a whole second comes out whole: nanoseconds outgrow a double. */
static double nanos_to_unix_time(nanos time)
{
    nanos whole_seconds = time / SECOND;

    return (double)whole_seconds + (double)(time % SECOND) / SECOND;
}

static bool needs_content(const struct expr *formula, const struct http_head *head)
{
    if (LIKELY(head->framing == HTTP_BODY_NONE))
        return false;
    return formula->texts_used & WEIGHING_CONTENT_TEXTS ||
           (head->framing == HTTP_BODY_CHUNKED && formula->numbers_used & 1 << WEIGHT_BODY_BYTES);
}

OUT_OF_LINE static enum weight_result weigh_in_full(const struct config_type *type,
                                                    struct weighing *weighing, uint32_t *weight,
                                                    struct weight_explanation *explanation)
{
    bool reads_content = needs_content(type->weight, &weighing->view->request->head);

    weighing->dearest = -INFINITY;
    weighing->explanation = explanation;
    if (explanation)
        *explanation = (struct weight_explanation){.reads_content = reads_content};

    enum weight_result result =
        reads_content ? weighing_try_content(weighing) : weighing_try_readings(weighing);

    if (result < WEIGHT_CONTENT_TOO_LONG || !type->unreadable) {
        *weight = expr_round_weight(weighing->dearest);
        return result;
    }
    if (explanation)
        explanation->unreadable = result;
    *weight = type->unreadable;
    return WEIGHT_ASSUMED;
}

OUT_OF_LINE FLATTENED enum weight_result weight_read(const struct config_type *type,
                                                     struct request_view *view,
                                                     struct weight_repeats *repeats,
                                                     uint32_t *weight,
                                                     struct weight_explanation *explanation)
{
    const struct http_head *head = &view->request->head;
    const struct expr *formula = type->weight;
    struct weighing weighing; /* not cleared: most of `texts` goes unused */

    weighing.formula = formula;
    weighing.view = view;
    weighing.repeats = repeats;
    weighing.scratch = view->value_bytes;
    weighing.numbers[WEIGHT_BODY_BYTES] = (double)(int64_t)head->content_length;
    if (UNLIKELY(formula->numbers_used & 1 << WEIGHT_UNIX_TIME))
        weighing.numbers[WEIGHT_UNIX_TIME] = nanos_to_unix_time(view->wall_time);
    repeats->count = 0;
    for (size_t i = 0; i < formula->variable_count; i++) {
        if (UNLIKELY(!fetch(&weighing, i, type)))
            return WEIGHT_TOO_MANY_READINGS;
    }
    if (UNLIKELY(repeats->count || needs_content(formula, head) || explanation))
        return weigh_in_full(type, &weighing, weight, explanation);
    *weight = expr_weigh(formula, weighing.numbers, weighing.texts);
    return WEIGHT_KNOWN;
}

OUT_OF_LINE FLATTENED uint32_t weight_read_plainly(const struct expr *formula,
                                                   const struct http_request *request)
{
    const struct http_head *head = &request->head;
    const struct expr_variable *end = formula->variables + formula->variable_count;
    const double numbers[WEIGHT_NUMBER_COUNT] = {[WEIGHT_BODY_BYTES] =
                                                     (double)(int64_t)head->content_length};
    struct expr_text texts[EXPR_MAX_VARIABLES];
    struct expr_text *text = texts;

    if (formula->texts_used & ~(1 << WEIGHT_QUERY) ||
        formula->numbers_used & 1 << WEIGHT_UNIX_TIME || !request->has_plain_target ||
        head->framing == HTTP_BODY_CHUNKED)
        return 0;
    for (const struct expr_variable *variable = formula->variables; variable != end; variable++) {
        struct text value = {0};
        unsigned count = http_count_plain_parameter(request, variable->key, &value);

        if (UNLIKELY(count > 1))
            return 0;
        *text++ = (struct expr_text){
            value, UNLIKELY(variable->counted) ? expr_count_items(value) : 0, count, true};
    }
    return expr_weigh(formula, numbers, texts);
}
