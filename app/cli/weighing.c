#include "cli/weighing.h"

#include <math.h>

#include "auth/session_carrier.h"
#include "base/printable.h"
#include "base/units.h"
#include "cli/members.h"
#include "control/values.h"
#include "expr/values.h"
#include "policy/reading.h"

#define SHOWN_BYTES     80  /* of a value */
#define LONGEST_SECONDS 1e9 /* that is worth showing as a duration */

/* The start of a text, with what is not printable as %XX. */
static json_t *excerpt_json(struct text text)
{
    char bytes[SHOWN_BYTES + sizeof "%XX..."];
    struct writer shown = WRITER_ON(bytes);

    while (text.length && shown.length < SHOWN_BYTES) {
        size_t length = printable_length(text);

        if (length)
            writer_add(&shown, text_first(text, length));
        else
            http_escape_write(&shown, (uint8_t)text.bytes[0]);
        text = text_skip(text, MAX(length, 1));
    }
    writer_add(&shown, text.length ? TEXT("...") : TEXT(""));
    return json_stringn(bytes, shown.length);
}

/* JSON has no infinity. NaN stands for a function that gave its default. */
static json_t *number_json(double number)
{
    if (isnan(number))
        return json_string("default");
    if (isinf(number))
        return json_string(number > 0 ? "endless" : "-endless");
    return number == floor(number) && fabs(number) < 0x1p53 ? json_integer((json_int_t)number)
                                                            : json_real(number);
}

static void set_number(json_t *object, const char *name, double number)
{
    json_object_set_new(object, name, number_json(number));
}

/* A credential that names clients is shown nowhere. */
static bool may_hold_secret(const struct config_clients *clients,
                            const struct expr_variable *variable)
{
    bool is_cookies = variable->id == WEIGHT_HEADER && text_equal(variable->key, TEXT("cookie"));

    for (size_t i = 0; i < clients->identify_by_count; i++) {
        const struct config_name_source *source = &clients->identify_by[i];

        if (source->is_secret && (is_cookies || text_equal_nocase(source->name, variable->key)))
            return true;
    }
    return false;
}

static bool holds_session(const struct expr_variable *variable, struct text value)
{
    return text_equal_nocase(variable->key, TEXT(SESSION_FIELD)) ||
           text_equal(variable->key, TEXT(SESSION_PARAMETER)) || session_find_marked(value).bytes;
}

static json_t *variable_json(const struct config *config, const struct expr_variable *variable,
                             const struct expr_text *text, const double *numbers)
{
    bool is_secret =
        may_hold_secret(&config->clients, variable) ||
        (config->has_sessions && text->present && holds_session(variable, text->value));
    json_t *json =
        json_pack("{s:o, s:b}", "name", excerpt_json(variable->spelling), "present", text->present);

    if (text->present)
        json_object_set_new(json, "value", excerpt_json(is_secret ? TEXT("***") : text->value));
    if (variable->measured)
        set_number(json, "len", (double)expr_count_characters(text->value));
    if (variable->counted)
        set_number(json, "count", text->items);
    if (variable->numbered && !is_secret)
        set_number(json, "num", expr_text_to_number(text->value, NAN));
    if (variable->dated)
        set_number(json, "age", expr_text_to_age(text->value, numbers[WEIGHT_UNIX_TIME], NAN));
    return json;
}

static void set_reading(json_t *json, const struct config *config, const struct expr *formula,
                        const struct weight_explanation *explanation)
{
    json_t *variables = json_array();

    for (size_t i = 0; i < formula->variable_count; i++)
        json_array_append_new(variables,
                              variable_json(config, &formula->variables[i], &explanation->texts[i],
                                            explanation->numbers));
    json_object_set_new(json, "variables", variables);
    if (formula->numbers_used & 1 << WEIGHT_BODY_BYTES)
        set_number(json, "body_bytes", explanation->numbers[WEIGHT_BODY_BYTES]);
    set_number(json, "readings", explanation->readings);
    set_number(json, "result", explanation->result);
    set_number(json, "rounded", expr_round_weight(explanation->result));
}

json_t *weighing_json(const struct config *config, const struct reading *reading,
                      const struct weight_explanation *explanation)
{
    const struct config_type *type = reading->type;

    if (!type->weight && !type->tune_unit)
        return NULL;

    json_t *json = json_pack("{s:s*}", "formula", type->weight_text);

    if (explanation->unreadable)
        json_object_set_new(json, "unreadable",
                            json_string(weight_refusal(explanation->unreadable)->fault));
    else if (type->weight)
        set_reading(json, config, type->weight, explanation);
    if (reading->estimate) {
        set_number(json, "tune_scale", (double)reading->weight / reading->estimate);
        json_object_set_new(json, "tune_unit_seconds", seconds_json(type->tune_unit));
    }
    return json;
}

struct number_string {
    char bytes[UNITS_TEXT_SIZE];
};

static struct number_string number_string(const json_t *number)
{
    struct number_string string;

    if (json_is_string(number))
        snprintf(string.bytes, sizeof string.bytes, "%s", json_string_value(number));
    else
        snprintf(string.bytes, sizeof string.bytes, "%.12g", json_number_value(number));
    return string;
}

static void add_function(struct writer *phrase, const json_t *variable, const char *name)
{
    const json_t *result = json_object_get(variable, name);
    double seconds = strcmp(name, "age") == 0 ? round(json_number_value(result)) : 0;

    if (!result)
        return;
    writer_add(phrase, phrase->length ? TEXT(", ") : TEXT(": "));
    writer_add(phrase, text_of(name));
    writer_add_char(phrase, ' ');
    if (seconds > 0 && seconds < LONGEST_SECONDS)
        duration_write(phrase, (nanos)seconds * SECOND);
    else
        writer_add(phrase, text_of(number_string(result).bytes));
}

static struct table *new_row(struct table *table)
{
    table_add(table, "%s", "");
    return table;
}

static void add_variable_row(struct table *table, const json_t *variable)
{
    static const char *const functions[] = {"len", "count", "num", "age"};
    char bytes[COUNT_OF(functions) * (sizeof ", count " + UNITS_TEXT_SIZE)];
    struct writer results = WRITER_ON(bytes);
    const char *name = member_text(variable, "name");

    for (size_t i = 0; i < COUNT_OF(functions); i++)
        add_function(&results, variable, functions[i]);
    if (member_is_true(variable, "present"))
        table_add(new_row(table), "  %s is \"%s\"%s", name, member_text(variable, "value"),
                  writer_string(&results));
    else
        table_add(new_row(table), "  %s is missing%s", name, writer_string(&results));
}

static void add_reading_rows(struct table *table, const json_t *weighing)
{
    const json_t *variables = json_object_get(weighing, "variables");
    const json_t *body_bytes = json_object_get(weighing, "body_bytes");
    const json_t *readings = json_object_get(weighing, "readings");
    struct number_string result = number_string(json_object_get(weighing, "result"));
    struct number_string rounded = number_string(json_object_get(weighing, "rounded"));

    if (json_integer_value(readings) > 1)
        table_add(new_row(table), "  in the dearest of %s ways that servers could read it:",
                  number_string(readings).bytes);
    for (size_t i = 0; i < json_array_size(variables); i++)
        add_variable_row(table, json_array_get(variables, i));
    if (body_bytes)
        table_add(new_row(table), "  body_bytes is %s", number_string(body_bytes).bytes);
    if (strcmp(result.bytes, rounded.bytes) != 0)
        table_add(new_row(table),
                  "  that comes to %s, which is rounded up and kept within 1 and 10^9",
                  result.bytes);
}

void weighing_add_rows(struct table *table, const json_t *weighing)
{
    const json_t *scale = json_object_get(weighing, "tune_scale");

    if (*member_text(weighing, "unreadable"))
        table_add(new_row(table), "  \"unreadable\" stands in: %s",
                  member_text(weighing, "unreadable"));
    if (json_object_get(weighing, "result"))
        add_reading_rows(table, weighing);
    if (scale)
        table_add(new_row(table),
                  "  tune scales that by %s at first, and then until a unit of cost takes %s",
                  number_string(scale).bytes,
                  duration_string(member_duration(weighing, "tune_unit_seconds")).bytes);
}
