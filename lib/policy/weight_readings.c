/* Tries every way to choose one value for each variable that repeats. */
#include "policy/weighing.h"

/* A formula may pass over its values in every reading, so long values leave room for fewer. */
#define MAX_BYTES_REREAD CONFIG_MAX_HEAD_BYTES

/* The values of one variable that repeats, and which of them is being read. */
struct wheel {
    struct expr_text *shown;
    struct expr_text first;
    const struct weight_repeat *others;
    size_t other_count;
    size_t position; /* 0 for `first` */
};

/* A parameter's repeats make one list. Of a JSON key's, a server keeps one. */
static bool repeats_add_up(const struct weighing *weighing, size_t index)
{
    return weighing->formula->variables[index].id != WEIGHT_JSON;
}

OUT_OF_LINE bool weighing_repeat(struct weighing *weighing, size_t index, struct expr_text text)
{
    const struct expr_text *first = &weighing->texts[index];
    struct weight_repeats *repeats = weighing->repeats;
    bool is_read = weighing->formula->variables[index].read;

    if (text.present == first->present && text.items == first->items &&
        (!is_read || text_equal(text.value, first->value)))
        return true;
    if (repeats->count == COUNT_OF(repeats->items))
        return false;
    repeats->items[repeats->count++] = (struct weight_repeat){text, index};
    return true;
}

static size_t make_wheels(struct weighing *weighing, struct wheel wheels[EXPR_MAX_VARIABLES])
{
    struct weight_repeats *repeats = weighing->repeats;
    size_t count = 0;

    for (size_t i = 0; i < repeats->count; i++) {
        struct weight_repeat *repeat = &repeats->items[i];
        struct expr_text *shown = &weighing->texts[repeat->variable];

        if (repeats_add_up(weighing, repeat->variable))
            repeat->text.items = shown->items;
        if (!count || wheels[count - 1].shown != shown)
            wheels[count++] = (struct wheel){shown, *shown, repeat, 0, 0};
        wheels[count - 1].other_count++;
    }
    return count;
}

/* Moves to the next reading, as an odometer does. False once it is back at the first. */
static bool turn(struct wheel *wheels, size_t count)
{
    for (struct wheel *wheel = wheels; wheel < wheels + count; wheel++) {
        if (wheel->position < wheel->other_count) {
            *wheel->shown = wheel->others[wheel->position++].text;
            return true;
        }
        wheel->position = 0;
        *wheel->shown = wheel->first;
    }
    return false;
}

static void explain(const struct weighing *weighing, double result)
{
    struct weight_explanation *explanation = weighing->explanation;

    if (explanation->readings++ && result <= explanation->result)
        return;
    explanation->result = result;
    memcpy(explanation->numbers, weighing->numbers, sizeof weighing->numbers);
    memcpy(explanation->texts, weighing->texts,
           weighing->formula->variable_count * sizeof(struct expr_text));
}

static void try_reading(struct weighing *weighing)
{
    double result = expr_evaluate(weighing->formula, weighing->numbers, weighing->texts);

    weighing->dearest = MAX(weighing->dearest, result);
    if (weighing->explanation)
        explain(weighing, result);
}

enum weight_result weighing_try_readings(struct weighing *weighing)
{
    const struct expr *formula = weighing->formula;
    struct wheel wheels[EXPR_MAX_VARIABLES];
    size_t wheel_count = make_wheels(weighing, wheels);
    size_t readings = 1;
    size_t bytes = 0;

    try_reading(weighing);
    while (turn(wheels, wheel_count)) {
        for (size_t i = 0; i < formula->variable_count; i++)
            bytes += formula->variables[i].read ? weighing->texts[i].value.length : 0;
        if (++readings > WEIGHT_MAX_READINGS || bytes > MAX_BYTES_REREAD)
            return WEIGHT_TOO_MANY_READINGS;
        try_reading(weighing);
    }
    return WEIGHT_KNOWN;
}
