#include "config/capacity.h"

#include <stdlib.h>

#include "config/rules.h"
#include "config/values.h"

#define MOST_REQUESTS 1000000000000
#define MOST_STRIKES  3600

static const char *const rule_texts[CAPACITY_RULES] = {
    [CAPACITY_FULL] = "the service is full",
    [CAPACITY_OVER] = "over its share",
    [CAPACITY_STRUCK] = "over its share too often",
};

static void set_busy(struct config_capacity *capacity, double load)
{
    /* 0.29 of 100 is 29, though a double makes it a little less. */
    capacity->busy_above = (uint64_t)(load * (double)capacity->requests * (1 + 1e-15));
}

static bool read_busy(struct loader *loader, const struct node *node, void *capacity)
{
    struct text text = node_text(node);
    char *end = NULL;
    double load = text.length ? strtod(text.bytes, &end) : -1;

    if (end && *end == '%') {
        load /= 100;
        end++;
    }
    if (end != text_end(text) || !(load >= 0 && load <= 1))
        return loader_expected(loader, node, "a part of \"requests\" from 0 to 1, such as 0.8");
    set_busy(capacity, load);
    return true;
}

static bool read_one_of(struct loader *loader, const struct node *node, struct config_rule *rule,
                        unsigned allowed, const char *wanted)
{
    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "%s", wanted);
    *rule = (struct config_rule){0};
    return read_actions(loader, node, rule) &&
           (rule->actions & allowed || loader_expected(loader, node, "%s", wanted));
}

static bool read_over(struct loader *loader, const struct node *node, void *target)
{
    struct config_capacity *capacity = target;

    return read_one_of(loader, node, &capacity->rules[CAPACITY_OVER],
                       ACTION_BIT(ACTION_QUARANTINE) | ACTION_BIT(ACTION_REJECT),
                       "quarantine or reject");
}

static bool read_then(struct loader *loader, const struct node *node, void *target)
{
    struct config_capacity *capacity = target;

    return read_one_of(loader, node, &capacity->rules[CAPACITY_STRUCK],
                       ACTION_BIT(ACTION_NOTIFY) | ACTION_BIT(ACTION_QUARANTINE) |
                           ACTION_BIT(ACTION_SUSPEND),
                       "notify, quarantine or suspend");
}

static const struct key keys[] = {
    KEY_NUMBER(struct config_capacity, requests, 1, MOST_REQUESTS),
    KEY_DURATION(struct config_capacity, per, 100 * MILLISECOND, DAY),
    {"busy", .read = read_busy},
    KEY_NUMBER(struct config_capacity, busy_share, 0, MOST_REQUESTS),
    KEY_NUMBER(struct config_capacity, open_above, 0, UINT32_MAX),
    {"over", .read = read_over},
    KEY_NUMBER(struct config_capacity, strikes, 1, MOST_STRIKES),
    {"then", .read = read_then},
    {0},
};

static void describe(struct config_capacity *capacity, const struct config_service *service)
{
    capacity->rules[CAPACITY_FULL] = capacity->rules[CAPACITY_OVER];
    for (size_t i = 0; i < CAPACITY_RULES; i++) {
        capacity->rules[i].text = rule_texts[i];
        capacity->rules[i].index = i;
    }
    capacity->profile = (struct config_profile){
        .name = "capacity",
        .shared_service = service,
        .window.time = capacity->per,
        .rules = capacity->rules,
        .rule_count = CAPACITY_RULES,
    };
}

static bool review(struct loader *loader, const struct node *node,
                   const struct config_capacity *capacity)
{
    if (node_find(node, "busy") && !node_find(node, "busy_share"))
        return loader_warn(loader, node_find(node, "busy")->key_line,
                           "\"busy\" does nothing without \"busy_share\"");
    /* The first strike may come at the very end of its unit. */
    if (capacity->strikes < 3 || (capacity->strikes - 2) * capacity->per < CAPACITY_STRIKE_WINDOW)
        return true;
    return loader_warn(loader, node->key_line,
                       "nobody can earn %u strikes within an hour in units of %s, so \"then\" "
                       "never happens; lower \"strikes\"",
                       capacity->strikes, period_string(&capacity->profile.window).bytes);
}

bool read_capacity(struct loader *loader, const struct node *node, void *target)
{
    static const struct config_rule quarantine = {
        .then_text = "quarantine",
        .steps = {{ACTION_QUARANTINE, NEVER}},
        .step_count = 1,
        .actions = ACTION_BIT(ACTION_QUARANTINE),
    };
    struct config_service *service = target;
    struct config_capacity *capacity = loader_allocate(loader, 1, sizeof *capacity);

    if (!capacity)
        return false;
    *capacity = (struct config_capacity){
        .per = MINUTE,
        .busy_share = UINT64_MAX,
        .open_above = UINT64_MAX,
        .strikes = 3,
        .rules = {[CAPACITY_OVER] = quarantine, [CAPACITY_STRUCK] = quarantine},
    };
    if (!read_mapping(loader, node, keys, capacity))
        return false;
    if (!capacity->requests)
        return loader_fail(loader, node->key_line, "\"capacity\" needs the key \"requests\"");
    if (!node_find(node, "busy"))
        set_busy(capacity, 0.8);
    describe(capacity, service);
    service->capacity = capacity;
    return review(loader, node, capacity);
}
