/* What the files that work out a weight share. */
#pragma once

#include "http/lookup.h"
#include "policy/weight.h"

#define WEIGHING_CONTENT_TEXTS (1 << WEIGHT_FORM | 1 << WEIGHT_JSON)

struct weighing {
    const struct expr *formula;
    struct request_view *view;
    struct weight_repeats *repeats; /* those of one variable lie together */
    char *scratch;                  /* the unused part of the view's `value_bytes` */
    double numbers[WEIGHT_NUMBER_COUNT];
    struct expr_text texts[EXPR_MAX_VARIABLES]; /* each variable's first value */

    /* Only where there may be more than one reading. */
    double dearest;
    struct weight_explanation *explanation;
};

/* weight_readings.c */

/* Notes a later value of a variable, unless the formula could not tell it from the first. False if
 * there is no room for it. */
bool weighing_repeat(struct weighing *weighing, size_t index, struct expr_text text);

/* Evaluates every reading, and raises `dearest` to the highest result. */
enum weight_result weighing_try_readings(struct weighing *weighing);

/* weight_content.c: the same, with the variables that the content gives. */
enum weight_result weighing_try_content(struct weighing *weighing);

/* weight_json.c: fetches a variable from a checked text. False if there is no room for it. */
bool weighing_fetch_json(struct weighing *weighing, size_t index, struct text json);

/* Keeps what was decoded into the scratch space from being overwritten. */
static inline struct text weighing_keep(struct weighing *weighing, struct text decoded)
{
    if (decoded.bytes == weighing->scratch)
        weighing->scratch += decoded.length;
    return decoded;
}

static inline __attribute__((always_inline)) struct text
weighing_decode(struct weighing *weighing, struct text value, enum http_place place)
{
    return weighing_keep(weighing, http_value_decode(value, place, weighing->scratch));
}

/* Takes one value of a parameter, field or cookie. Its `items` go to the total of all of them. */
static inline bool weighing_take_items(struct weighing *weighing, size_t index, struct text value,
                                       uint32_t items)
{
    struct expr_text *text = &weighing->texts[index];

    text->items += items;
    if (UNLIKELY(text->present))
        return weighing_repeat(weighing, index,
                               (struct expr_text){value, text->items, true, false});
    text->present = true;
    text->value = value;
    return true;
}

static inline bool weighing_take(struct weighing *weighing, size_t index, struct text value)
{
    bool is_counted = weighing->formula->variables[index].counted;

    return weighing_take_items(weighing, index, value, is_counted ? expr_count_items(value) : 0);
}
