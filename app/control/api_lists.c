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

struct party_string {
    char bytes[CLIENT_TEXT_SIZE];
};

static struct party_string party_string(const struct party *party)
{
    struct party_string string;
    struct writer writer = WRITER_ON(string.bytes);

    party_write(&writer, party);
    writer_string(&writer);
    return string;
}

static void show(struct api_call *call, enum client_list list)
{
    struct list_item item;

    api_list_begin(call, words[list].member);
    for (size_t cursor = 0; policy_list_next(call->api->policy, list, &cursor, &item);)
        api_list_add(call, json_pack("{ss ss}", "client", party_string(&item.party).bytes,
                                     "listed_by", item.is_configured ? "config" : "operator"));
    api_list_end(call, call->item_count);
}

static bool read_party(struct api_call *call, struct party *party)
{
    const char *text = json_string_value(api_argument(call, "client"));

    if (text && !party_parse(&call->api->config->clients, text_of(text), party))
        return api_refuse(call, HTTP_BADREQUEST, "client",
                          "%s is not a name such as x-tenant=acme, an address, or a range such as "
                          "10.0.0.0/8",
                          quoted(text_of(text)).bytes);
    if (text && party->is_range)
        return true;
    party->is_range = false;
    return api_read_client(call, PER_CLIENT, &party->name);
}

static bool is_configured(struct api_call *call, enum client_list list, const struct party *party)
{
    struct list_item item;

    for (size_t cursor = 0; policy_list_next(call->api->policy, list, &cursor, &item);) {
        if (item.is_configured && party_equal(&item.party, party))
            return true;
        api_keep_merging(call->api);
    }
    return false;
}

/* Of a range, its first address is asked about. */
static enum access access_of(const struct policy *policy, const struct party *party)
{
    struct reading reading = {.has_address = party->is_range};

    if (party->is_range) {
        reading.address = party->range.address;
        client_name_from_address(&reading.client, &reading.address);
    } else {
        reading.client = party->name;
    }
    policy_place(policy, &reading);
    return reading.access;
}

static void answer(struct api_call *call, const struct party *party, enum list_change change)
{
    const char *access = access_name(access_of(call->api->policy, party));

    if (change == LIST_IS_FULL)
        api_refuse(call, HTTP_SERVUNAVAIL, NULL,
                   "at most %d entries can be added to the lists; put more in the config",
                   ROLLS_MOST_ADDED);
    else if (change == LIST_OUT_OF_MEMORY)
        api_refuse(call, HTTP_SERVUNAVAIL, NULL, "out of memory");
    else
        api_reply(call, json_pack("{ss sb ss*}", "client", party_string(party).bytes, "changed",
                                  change == LIST_CHANGED, "access", access));
}

static void add(struct api_call *call, enum client_list list)
{
    struct party party;

    if (read_party(call, &party))
        answer(call, &party,
               is_configured(call, list, &party)
                   ? LIST_UNCHANGED
                   : policy_list_add(call->api->policy, list, &party));
}

static void take_off(struct api_call *call, enum client_list list)
{
    struct party party;

    if (!read_party(call, &party))
        return;

    enum list_change change = policy_list_remove(call->api->policy, list, &party);

    if (change != LIST_UNCHANGED)
        answer(call, &party, change);
    else if (is_configured(call, list, &party))
        api_refuse(call, HTTP_BADREQUEST, "client",
                   "%s is in the config; remove it from clients.%s", party_string(&party).bytes,
                   words[list].key);
    else
        api_refuse(call, HTTP_NOTFOUND, "client", "the %s list has no entry %s", words[list].key,
                   party_string(&party).bytes);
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
