/* A profile's `applies`. */
#include "config/applies.h"

#include "config/sections.h"
#include "config/values.h"

#define MAX_ITEMS      1024
#define MAX_TEXT_BYTES 512

struct draft {
    struct config_applies *applies;
    struct schedule *schedule; /* NULL unless days, hours or a zone are given */
    unsigned days;
};

static bool fail_on_name(struct loader *loader, const struct node *node, const char *noun,
                         struct suggestion *suggestion)
{
    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "a list of names");
    return loader_fail(loader, node->line, "unknown %s %s%s", noun, quoted(node_text(node)).bytes,
                       suggest_hint(suggestion));
}

/* Whether `name` is the word that was written. If not, it is kept in mind for a hint. */
static bool is_meant(struct suggestion *suggestion, const char *name)
{
    suggest_offer(suggestion, text_of(name));
    return text_equal_nocase(suggestion->word, text_of(name));
}

static bool read_type(struct loader *loader, const struct node *node, void *chosen)
{
    struct suggestion suggestion = suggest_for(node_text(node));

    for (size_t i = 0; i < loader->config->type_count; i++) {
        if (is_meant(&suggestion, loader->config->types[i].name)) {
            ((bool *)chosen)[i] = true;
            return true;
        }
    }
    return fail_on_name(loader, node, "request type", &suggestion);
}

static bool read_service(struct loader *loader, const struct node *node, void *chosen)
{
    struct suggestion suggestion = suggest_for(node_text(node));

    for (size_t i = 0; i < loader->config->service_count; i++) {
        if (is_meant(&suggestion, loader->config->services[i].name)) {
            ((bool *)chosen)[i] = true;
            return true;
        }
    }
    return fail_on_name(loader, node, "service", &suggestion);
}

static bool add_kind(struct loader *loader, const struct node *node, void *applies)
{
    const struct loader_kind *kind = read_kind(loader, node);

    if (kind)
        ((struct config_applies *)applies)->kinds |= kind->bit;
    return kind != NULL;
}

static bool add_days(struct loader *loader, const struct node *node, void *days)
{
    struct text rest = node_text(node);

    do {
        if (!schedule_parse_days(text_cut(&rest, ','), days))
            return loader_expected(loader, node, "a day or a span of days, such as sat or mon-fri");
    } while (rest.length);
    return true;
}

static bool add_hours(struct loader *loader, const struct node *node, void *target)
{
    struct draft *draft = target;
    struct text rest = node_text(node);
    struct hours hours;

    do {
        if (!schedule_parse_hours(text_cut(&rest, ','), &hours))
            return loader_expected(loader, node,
                                   "two different times from 00:00 to 24:00, such as 09:00-17:00");
        schedule_add(draft->schedule, draft->days, hours);
    } while (rest.length);
    return true;
}

static bool read_chosen_types(struct loader *loader, const struct node *node, void *draft)
{
    struct config_applies *applies = ((struct draft *)draft)->applies;

    applies->types = loader_allocate(loader, loader->config->type_count, sizeof(bool));
    return applies->types && read_some(loader, node, MAX_ITEMS, read_type, applies->types);
}

static bool read_chosen_services(struct loader *loader, const struct node *node, void *draft)
{
    struct config_applies *applies = ((struct draft *)draft)->applies;

    applies->services = loader_allocate(loader, loader->config->service_count, sizeof(bool));
    return applies->services && read_some(loader, node, MAX_ITEMS, read_service, applies->services);
}

static bool read_kinds(struct loader *loader, const struct node *node, void *draft)
{
    return read_some(loader, node, MAX_ITEMS, add_kind, ((struct draft *)draft)->applies);
}

static bool read_days(struct loader *loader, const struct node *node, void *target)
{
    struct draft *draft = target;

    draft->days = 0;
    return read_some(loader, node, MAX_ITEMS, add_days, &draft->days);
}

static bool read_hours(struct loader *loader, const struct node *node, void *draft)
{
    return read_some(loader, node, MAX_ITEMS, add_hours, draft);
}

static bool read_zone(struct loader *loader, const struct node *node, void *target)
{
    struct draft *draft = target;
    struct text name = node_text(node);
    struct error cause = {"this config cannot name a time zone"};

    if (!name.length)
        return loader_expected(loader, node, "a time zone such as Europe/Berlin");
    if (text_equal_nocase(name, TEXT("UTC")) ||
        (loader->files && loader->files->load_zone(name, &draft->schedule->zone, &cause)))
        return true;
    return loader_fail(loader, node->line, "%s", cause.message);
}

static const char *describe(struct loader *loader, const struct node *node)
{
    char bytes[MAX_TEXT_BYTES];
    struct writer text = WRITER_ON(bytes);

    text.capacity -= strlen("...");
    for (const struct node *part = node->items; part < node->items + node->count; part++) {
        writer_add(&text, text.length ? TEXT("; ") : TEXT(""));
        writer_add(&text, part->key);
        for (size_t i = 0; i < list_length(part) && !text.overflowed; i++) {
            writer_add(&text, i ? TEXT(", ") : TEXT(" "));
            writer_add(&text, node_text(part->kind == NODE_LIST ? &part->items[i] : part));
        }
    }
    text.capacity = sizeof bytes;
    writer_add(&text, text.overflowed ? TEXT("...") : TEXT(""));
    return loader_copy(loader, writer_text(&text));
}

bool read_applies(struct loader *loader, const struct node *node, struct config_profile *profile)
{
    static const struct key keys[] = {
        {"types", .read = read_chosen_types},
        {"services", .read = read_chosen_services},
        {"kinds", .read = read_kinds},
        {"days", .read = read_days},
        {"hours", .read = read_hours},
        {"zone", .read = read_zone},
        {0},
    };
    const struct node *zone = node_find(node, "zone");
    bool has_hours = node_find(node, "hours") != NULL;
    bool is_timed = has_hours || node_find(node, "days");
    struct draft draft = {
        .applies = loader_allocate(loader, 1, sizeof *draft.applies),
        .schedule = is_timed || zone ? loader_allocate(loader, 1, sizeof *draft.schedule) : NULL,
        .days = SCHEDULE_EVERY_DAY,
    };

    if (!draft.applies || ((is_timed || zone) && !draft.schedule) ||
        !read_mapping(loader, node, keys, &draft))
        return false;
    if (is_timed && !has_hours)
        schedule_add(draft.schedule, draft.days, (struct hours){0, SCHEDULE_DAY_MINUTES});
    draft.applies->schedule = is_timed ? draft.schedule : NULL;
    draft.applies->text = describe(loader, node);
    profile->applies = node->count ? draft.applies : NULL;
    if (!draft.applies->text)
        return false;
    return is_timed || !zone ||
           loader_warn(loader, zone->key_line,
                       "\"zone\" does nothing without \"days\" or \"hours\"");
}
