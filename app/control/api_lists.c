/* The allow and block lists, which differ only in their words. */
#include "base/suggest.h"
#include "control/api.h"
#include "policy/rolls.h"

static const struct {
    const char *member;
    const char *key; /* in the config */
} words[LIST_COUNT] = {
    [LIST_BLOCK] = {"blocked", "block"},
    [LIST_ALLOW] = {"allowed", "allow"},
};

struct selector_string {
    char bytes[CLIENT_TEXT_SIZE];
};

static struct selector_string selector_string(const struct selector *selector)
{
    struct selector_string string;
    struct writer writer = WRITER_ON(string.bytes);

    selector_write(&writer, selector);
    writer_string(&writer);
    return string;
}

static void show(struct api_call *call, enum client_list list)
{
    struct list_item item;

    api_list_begin(call, words[list].member);
    for (size_t cursor = 0; policy_list_next(call->api->policy, list, &cursor, &item);)
        api_list_add(call, json_pack("{ss ss}", "client", selector_string(&item.selector).bytes,
                                     "listed_by", item.is_configured ? "config" : "operator"));
    api_list_end(call, call->item_count);
}

static bool read_selector(struct api_call *call, struct selector *selector)
{
    const char *text = json_string_value(api_argument(call, "client"));

    if (text && !selector_parse(&call->api->config->clients, text_of(text), selector))
        return api_refuse(call, HTTP_BADREQUEST, "client",
                          "%s is not a name such as x-tenant=acme, an address, or a range such as "
                          "10.0.0.0/8",
                          quoted(text_of(text)).bytes);
    if (text && selector->is_range)
        return true;
    selector->is_range = false;
    return api_read_client(call, PER_CLIENT, &selector->name);
}

static bool is_configured(struct api_call *call, enum client_list list,
                          const struct selector *selector)
{
    struct list_item item;

    for (size_t cursor = 0; policy_list_next(call->api->policy, list, &cursor, &item);) {
        if (item.is_configured && selector_equal(&item.selector, selector))
            return true;
        api_keep_merging(call->api);
    }
    return false;
}

/* Of a range, its first address is asked about. */
static enum access access_of(const struct policy *policy, const struct selector *selector)
{
    struct reading reading = {.has_address = selector->is_range};

    if (selector->is_range) {
        reading.address = selector->range.address;
        client_name_from_address(&reading.client, &reading.address);
    } else {
        reading.client = selector->name;
    }
    policy_place(policy, &reading);
    return reading.access;
}

static void answer(struct api_call *call, const struct selector *selector, enum list_change change)
{
    const char *access = access_name(access_of(call->api->policy, selector));

    if (change == LIST_IS_FULL)
        api_refuse(call, HTTP_SERVUNAVAIL, NULL,
                   "at most %d entries can be added to the lists; put more in the config",
                   ROLLS_MOST_ADDED);
    else if (change == LIST_OUT_OF_MEMORY)
        api_refuse(call, HTTP_SERVUNAVAIL, NULL, "out of memory");
    else
        api_reply_once_stored(call,
                              json_pack("{ss sb ss*}", "client", selector_string(selector).bytes,
                                        "changed", change == LIST_CHANGED, "access", access));
}

static void add(struct api_call *call, enum client_list list)
{
    struct selector selector;

    if (!read_selector(call, &selector))
        return;

    enum list_change change = is_configured(call, list, &selector)
                                  ? LIST_UNCHANGED
                                  : policy_list_add(call->api->policy, list, &selector);

    if (change == LIST_CHANGED)
        keeper_note_list(call->api->keeper, list, &selector, true);
    answer(call, &selector, change);
}

static void take_off(struct api_call *call, enum client_list list)
{
    struct selector selector;

    if (!read_selector(call, &selector))
        return;

    enum list_change change = policy_list_remove(call->api->policy, list, &selector);

    if (change == LIST_CHANGED)
        keeper_note_list(call->api->keeper, list, &selector, false);
    if (change != LIST_UNCHANGED)
        answer(call, &selector, change);
    else if (is_configured(call, list, &selector))
        api_refuse(call, HTTP_BADREQUEST, "client",
                   "%s is in the config; remove it from clients.%s",
                   selector_string(&selector).bytes, words[list].key);
    else
        api_refuse(call, HTTP_NOTFOUND, "client", "the %s list has no entry %s", words[list].key,
                   selector_string(&selector).bytes);
}

void api_get_allowed(struct api_call *call)
{
    show(call, LIST_ALLOW);
}

void api_post_allowed(struct api_call *call)
{
    add(call, LIST_ALLOW);
}

void api_delete_allowed(struct api_call *call)
{
    take_off(call, LIST_ALLOW);
}

void api_get_blocked(struct api_call *call)
{
    show(call, LIST_BLOCK);
}

void api_post_blocked(struct api_call *call)
{
    add(call, LIST_BLOCK);
}

void api_delete_blocked(struct api_call *call)
{
    take_off(call, LIST_BLOCK);
}
