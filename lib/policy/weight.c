#include "policy/weight.h"

#include "expr/scopes.h"
#include "http/lookup.h"

/* A formula may pass over its values in every reading, so long values leave room for fewer. */
#define MAX_BYTES_REREAD CONFIG_MAX_HEAD_BYTES

struct weighing {
    const struct expr *formula;
    struct request_view *view;
    struct weight_repeats *repeats;
    char *scratch; /* the unused part of the view's `value_bytes` */
    double numbers[WEIGHT_NUMBER_COUNT];
    struct expr_text texts[EXPR_MAX_VARIABLES];
};

static inline __attribute__((always_inline)) struct text
decode(struct weighing *weighing, struct text value, enum http_place place)
{
    struct text decoded = http_value_decode(value, place, weighing->scratch);

    if (decoded.bytes == weighing->scratch)
        weighing->scratch += decoded.length;
    return decoded;
}

/* False if there is no room for it. */
static __attribute__((noinline)) bool take_repeat(struct weighing *weighing, size_t index,
                                                  struct text value)
{
    struct weight_repeats *repeats = weighing->repeats;

    if (!weighing->formula->variables[index].read ||
        text_equal(value, weighing->texts[index].value))
        return true;
    if (repeats->count == COUNT_OF(repeats->items))
        return false;
    repeats->items[repeats->count++] = (struct weight_repeat){value, index};
    return true;
}

static inline bool take_value(struct weighing *weighing, size_t index, struct text value)
{
    struct expr_text *text = &weighing->texts[index];

    if (weighing->formula->variables[index].counted)
        text->items += expr_count_items(value);
    if (UNLIKELY(text->present))
        return take_repeat(weighing, index, value);
    text->present = true;
    text->value = value;
    return true;
}

static inline __attribute__((always_inline)) bool take_all(struct weighing *weighing, size_t index,
                                                           enum http_place place)
{
    struct text name = weighing->formula->variables[index].key;
    struct http_lookup lookup = http_lookup_start(weighing->view->request, place, name);
    struct text value;

    while (http_lookup_next(&lookup, &value)) {
        if (!take_value(weighing, index, decode(weighing, value, place)))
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
        value = decode(weighing, value, HTTP_PLACE_FIELD);
        break;
    }
    return !value.length || take_value(weighing, index, value);
}

/* The values of one variable that repeats, and which of them is being read. */
struct wheel {
    struct text *shown;
    struct text first;
    const struct weight_repeat *others;
    size_t other_count;
    size_t position; /* 0 for `first` */
};

/* The repeats of one variable lie together, since variables are fetched in turn. */
static size_t make_wheels(struct weighing *weighing, struct wheel wheels[EXPR_MAX_VARIABLES])
{
    const struct weight_repeats *repeats = weighing->repeats;
    size_t count = 0;

    for (size_t i = 0; i < repeats->count; i++) {
        struct text *shown = &weighing->texts[repeats->items[i].variable].value;

        if (!count || wheels[count - 1].shown != shown)
            wheels[count++] = (struct wheel){shown, *shown, &repeats->items[i], 0, 0};
        wheels[count - 1].other_count++;
    }
    return count;
}

/* Moves to the next reading, as an odometer does. False once all have been shown. */
static bool turn(struct wheel *wheels, size_t count)
{
    for (struct wheel *wheel = wheels; wheel < wheels + count; wheel++) {
        if (wheel->position < wheel->other_count) {
            *wheel->shown = wheel->others[wheel->position++].value;
            return true;
        }
        wheel->position = 0;
        *wheel->shown = wheel->first;
    }
    return false;
}

static __attribute__((noinline)) enum weight_result weigh_other_readings(struct weighing *weighing,
                                                                         uint32_t *dearest)
{
    const struct expr *formula = weighing->formula;
    struct wheel wheels[EXPR_MAX_VARIABLES];
    size_t wheel_count = make_wheels(weighing, wheels);
    size_t readings = 1;
    size_t bytes = 0;

    while (turn(wheels, wheel_count)) {
        for (size_t i = 0; i < formula->variable_count; i++)
            bytes += formula->variables[i].read ? weighing->texts[i].value.length : 0;
        if (++readings > WEIGHT_MAX_READINGS || bytes > MAX_BYTES_REREAD)
            return WEIGHT_TOO_MANY_READINGS;

        uint32_t weight = expr_weigh(formula, weighing->numbers, weighing->texts);

        *dearest = MAX(*dearest, weight);
    }
    return WEIGHT_KNOWN;
}

enum weight_result weight_read(const struct config_type *type, struct request_view *view,
                               struct weight_repeats *repeats, uint32_t *weight)
{
    const struct http_head *head = &view->request->head;
    const struct expr *formula = type->weight;
    struct weighing weighing; /* not cleared: most of `texts` goes unused */

    if (UNLIKELY(head->framing == HTTP_BODY_CHUNKED) &&
        formula->numbers_used & 1 << WEIGHT_BODY_BYTES)
        return WEIGHT_NEEDS_LENGTH;
    weighing.formula = formula;
    weighing.view = view;
    weighing.repeats = repeats;
    weighing.scratch = view->value_bytes;
    weighing.numbers[WEIGHT_BODY_BYTES] = (double)(int64_t)head->content_length;
    repeats->count = 0;
    for (size_t i = 0; i < formula->variable_count; i++) {
        if (UNLIKELY(!fetch(&weighing, i, type)))
            return WEIGHT_TOO_MANY_READINGS;
    }
    *weight = expr_weigh(formula, weighing.numbers, weighing.texts);
    return LIKELY(!repeats->count) ? WEIGHT_KNOWN : weigh_other_readings(&weighing, weight);
}
