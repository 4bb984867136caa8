#include "control/metrics.h"

#include <stdio.h>

#include "base/text.h"

#define MAX_LABEL_BYTES 1024

struct walk {
    const struct metric *metric;
    const struct metric_source *source;
    struct evbuffer *out;
};

/* `labels` goes by value, so what one branch of the walk adds is gone for the next. */
static void follow(const struct walk *walk, json_t *value, struct text path, struct writer labels);

static json_t *member_of(const json_t *object, struct text name)
{
    return json_object_getn(object, name.bytes, name.length);
}

static void add_label(struct writer *labels, struct text name, const char *value)
{
    if (labels->length)
        writer_add_char(labels, ',');
    writer_add(labels, name);
    writer_add(labels, TEXT("=\""));
    for (; value && *value; value++) {
        if (strchr("\\\"\n", *value))
            writer_add_char(labels, '\\');
        writer_add_char(labels, (char)(*value == '\n' ? 'n' : *value));
    }
    writer_add_char(labels, '"');
}

static void write_sample(const struct walk *walk, const json_t *value, struct writer labels)
{
    const struct metric *metric = walk->metric;

    if (labels.overflowed || !(json_is_number(value) || json_is_boolean(value)))
        return;
    evbuffer_add_printf(walk->out, "spillway_%s%s", metric->name,
                        walk->source->suffix ? walk->source->suffix : "");
    if (labels.length)
        evbuffer_add_printf(walk->out, "{%.*s}", TEXT_ARGS(labels));
    if (json_is_boolean(value))
        evbuffer_add_printf(walk->out, " %d\n", json_is_true(value));
    else if (json_is_integer(value) && !metric->per_unit)
        evbuffer_add_printf(walk->out, " %" JSON_INTEGER_FORMAT "\n", json_integer_value(value));
    else
        evbuffer_add_printf(walk->out, " %.15g\n",
                            json_number_value(value) / (metric->per_unit ? metric->per_unit : 1));
}

static void follow_members(const struct walk *walk, json_t *object, struct text label,
                           struct text path, struct writer labels)
{
    const char *name;
    json_t *member;

    json_object_foreach (object, name, member) {
        struct writer more = labels;

        add_label(&more, label, name);
        follow(walk, member, path, more);
    }
}

static void label_item(struct writer *labels, const json_t *item, size_t index, struct text list)
{
    while (list.length) {
        struct text member = text_cut(&list, ',');
        struct text label = text_cut(&member, '=');
        char number[24];

        if (text_equal(member, TEXT("#"))) {
            snprintf(number, sizeof number, "%zu", index);
            add_label(labels, label, number);
        } else {
            add_label(labels, label,
                      json_string_value(member_of(item, member.length ? member : label)));
        }
    }
}

static void follow_items(const struct walk *walk, const json_t *array, struct text list,
                         struct text path, struct writer labels)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        struct writer more = labels;

        label_item(&more, json_array_get(array, i), i, list);
        follow(walk, json_array_get(array, i), path, more);
    }
}

static bool holds(const json_t *object, struct text question)
{
    const json_t *member = member_of(object, text_cut(&question, '='));

    if (!question.length)
        return member != NULL;
    return json_is_string(member) && text_equal(text_of(json_string_value(member)), question);
}

static struct text within_brackets(struct text step)
{
    return text_between(step.bytes + 1, text_end(step) - 1);
}

static void follow(const struct walk *walk, json_t *value, struct text path, struct writer labels)
{
    if (!value)
        return;

    struct text step = text_cut(&path, '.');

    if (!step.length)
        write_sample(walk, value, labels);
    else if (step.bytes[0] == '?')
        write_sample(walk, json_boolean(holds(value, text_skip(step, 1))), labels);
    else if (step.bytes[0] == '{')
        follow_members(walk, value, within_brackets(step), path, labels);
    else if (step.bytes[0] == '[')
        follow_items(walk, value, within_brackets(step), path, labels);
    else
        follow(walk, member_of(value, step), path, labels);
}

void metric_write(const struct metric *metric, json_t *status, struct evbuffer *out)
{
    evbuffer_add_printf(out, "# HELP spillway_%s %s\n# TYPE spillway_%s %s\n", metric->name,
                        metric->help, metric->name, metric->type);
    for (size_t i = 0; i < METRIC_MAX_SOURCES && metric->sources[i].path; i++) {
        const struct metric_source *source = &metric->sources[i];
        char bytes[MAX_LABEL_BYTES];
        struct writer labels = WRITER_ON(bytes);

        if (source->labels)
            writer_add(&labels, text_of(source->labels));
        follow(&(struct walk){metric, source, out}, status, text_of(source->path), labels);
    }
}
