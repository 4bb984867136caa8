#include "cli/appraisal.h"

#include <math.h>

#include "base/units.h"
#include "cli/members.h"
#include "cli/table.h"
#include "expr/scopes.h"

#define PHRASE_BYTES    2048
#define LONGEST_SECONDS 1e9 /* that is worth showing as a duration */

static unsigned type_of(const char *measure)
{
    for (enum rule_number number = 0; number < RULE_NUMBER_COUNT; number++) {
        if (strcmp(expr_rule_symbol(number)->name, measure) == 0)
            return expr_rule_symbol(number)->type;
    }
    return EXPR_NUMBER;
}

static void add_seconds(struct writer *phrase, double seconds)
{
    char text[32];

    if (seconds >= 100) {
        duration_write(phrase, (nanos)llround(seconds) * SECOND);
        return;
    }
    snprintf(text, sizeof text, "%.5g%s", seconds < 1 ? seconds * 1000 : seconds,
             seconds < 1 ? "ms" : "s");
    writer_add(phrase, text_of(text));
}

/* In the units that a rule would use. */
static void add_value(struct writer *phrase, const char *measure, const json_t *value)
{
    unsigned type = type_of(measure);
    double number = json_number_value(value);
    char plain[32];

    if (!value) {
        writer_add(phrase, TEXT("endless"));
    } else if (type == EXPR_BOOLEAN) {
        writer_add(phrase, json_is_true(value) ? TEXT("yes") : TEXT("no"));
    } else if (type == EXPR_DURATION && number > 0 && number < LONGEST_SECONDS) {
        add_seconds(phrase, number);
    } else if (type & EXPR_SIZE && json_integer_value(value) > 0) {
        size_write(phrase, (uint64_t)json_integer_value(value));
    } else {
        snprintf(plain, sizeof plain, "%.15g", number);
        writer_add(phrase, text_of(plain));
    }
}

static void add_separator(struct writer *phrase)
{
    writer_add(phrase, phrase->length ? TEXT(", ") : TEXT(""));
}

static void add_measure(struct writer *phrase, const char *measure, const json_t *usage)
{
    add_separator(phrase);
    writer_add(phrase, text_of(measure));
    writer_add_char(phrase, ' ');
    add_value(phrase, measure, json_object_get(usage, measure));
}

/* "930 of 600" for a plain limit, else every measure that the rule reads. */
static void add_usage_cell(struct table *table, const json_t *rule, const json_t *usage)
{
    const json_t *reads = json_object_get(rule, "reads");
    const json_t *limit = json_object_get(rule, "limit");
    char bytes[PHRASE_BYTES];
    struct writer phrase = WRITER_ON(bytes);

    for (size_t i = 0; i < json_array_size(reads); i++) {
        const char *measure = json_string_value(json_array_get(reads, i));

        if (limit) {
            add_value(&phrase, measure, json_object_get(usage, measure));
            writer_add(&phrase, TEXT(" of "));
            add_value(&phrase, measure, limit);
        } else {
            add_measure(&phrase, measure, usage);
        }
    }
    table_add(table, "%s", writer_string(&phrase));
}

static void add_then_cell(struct table *table, const json_t *rule)
{
    const json_t *steps = json_object_get(rule, "then");
    char bytes[PHRASE_BYTES];
    struct writer phrase = WRITER_ON(bytes);

    for (size_t i = 0; i < json_array_size(steps); i++) {
        add_separator(&phrase);
        writer_add(&phrase, text_of(json_string_value(json_array_get(steps, i))));
    }
    if (*member_text(rule, "until")) {
        writer_add(&phrase, TEXT(" until "));
        writer_add(&phrase, text_of(member_text(rule, "until")));
    }
    table_add(table, "%s", writer_string(&phrase));
}

static void add_state_cell(struct table *table, const json_t *rule, const json_t *profile)
{
    bool is_idle = member_is_true(profile, "dry_run") || !member_is_true(profile, "applies");
    const char *verb = is_idle ? "would fire" : "fires";
    const char *action = member_text(rule, "action");
    nanos wait = roundup(member_duration(rule, "clears_in_seconds"), SECOND);

    if (!member_is_true(rule, "holds")) {
        table_add(table, "ok");
        return;
    }
    if (wait)
        table_add(table, "%s: %s; clears in %s", verb, action, duration_string(wait).bytes);
    else
        table_add(table, "%s: %s; waiting will not clear it", verb, action);
    table_style(table, is_idle ? STYLE_YELLOW : STYLE_RED);
}

static void print_rules(const json_t *profile, FILE *out)
{
    const json_t *rules = json_object_get(profile, "rules");
    const json_t *usage = json_object_get(profile, "usage");
    struct table table = {
        .columns = {{.title = "WHEN"}, {.title = "THEN"}, {.title = "USED"}, {.title = "NOW"}},
        .column_count = usage ? 4 : 2,
        .indent = 2,
    };

    for (size_t i = 0; i < json_array_size(rules); i++) {
        const json_t *rule = json_array_get(rules, i);

        table_add_json(&table, json_object_get(rule, "when"));
        add_then_cell(&table, rule);
        if (usage) {
            add_usage_cell(&table, rule, usage);
            add_state_cell(&table, rule, profile);
        }
    }
    if (table.cell_count)
        table_finish(&table, out);
}

struct params_string params_string(const json_t *profile)
{
    json_t *params = json_object_get(profile, "params");
    struct params_string string;
    struct writer phrase = WRITER_ON(string.bytes);
    const char *name;
    json_t *value;

    json_object_foreach (params, name, value) {
        writer_add(&phrase, phrase.length ? TEXT(" ") : TEXT(""));
        writer_add(&phrase, text_of(name));
        writer_add_char(&phrase, '=');
        writer_add(&phrase, text_of(json_string_value(value)));
    }
    writer_string(&phrase);
    return string;
}

static void print_heading(const json_t *profile, FILE *out)
{
    fprintf(out, "%sprofile %s%s", terminal_style(out, STYLE_BOLD), member_text(profile, "profile"),
            terminal_style(out, STYLE_PLAIN));
    if (*member_text(profile, "extends"))
        fprintf(out, ", a tier of %s", member_text(profile, "extends"));
    fprintf(out, ", per %s over %s", member_text(profile, "per"), member_window(profile).bytes);
    if (!json_array_size(json_object_get(profile, "rules")))
        fputs(", with no rules", out);
    if (*member_text(profile, "applies_to")) {
        fputs(", only for ", out);
        terminal_write(out, text_of(member_text(profile, "applies_to")));
    }
    if (member_is_true(profile, "dry_run"))
        fputs(", as a dry run", out);
    if (json_is_false(json_object_get(profile, "applies")))
        fputs("; it does not apply to this request", out);
    fputc('\n', out);
}

void profile_print(const json_t *profile, FILE *out)
{
    json_t *usage = json_object_get(profile, "usage");
    struct table table = {.column_count = 2, .indent = 2};
    char bytes[PHRASE_BYTES];
    struct writer phrase = WRITER_ON(bytes);
    const char *measure;
    json_t *value;

    print_heading(profile, out);
    json_object_foreach (usage, measure, value)
        add_measure(&phrase, measure, usage);
    if (usage) {
        table_add(&table, "usage");
        table_add(&table, "%s, by %s", writer_string(&phrase), member_text(profile, "subject"));
    }
    if (json_object_size(json_object_get(profile, "params"))) {
        table_add(&table, "params");
        table_add(&table, "%s", params_string(profile).bytes);
    }
    table_finish(&table, out);
    print_rules(profile, out);
}

void appraisal_print(const json_t *profiles, FILE *out)
{
    for (size_t i = 0; i < json_array_size(profiles); i++) {
        fputc('\n', out);
        profile_print(json_array_get(profiles, i), out);
    }
}
