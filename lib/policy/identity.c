#include "policy/identity.h"

#include "http/lookup.h"

static bool is_trusted(const struct config_clients *clients, const struct address *address)
{
    for (size_t i = 0; i < clients->trusted_proxy_count; i++) {
        if (prefix_contains(&clients->trusted_proxies[i], address))
            return true;
    }
    return false;
}

/* Like text_cut(), from the other end. `rest` is not empty. */
static struct text cut_last(struct text *rest, char separator)
{
    struct text all = *rest;
    const char *found = memrchr(all.bytes, separator, all.length);

    *rest = text_between(all.bytes, found ? found : all.bytes);
    return found ? text_between(found + 1, text_end(all)) : all;
}

/* An address, in brackets or not, with a port or not. `entry` is not empty. */
static bool parse_hop(struct text entry, struct address *address)
{
    if (address_parse(entry, address))
        return true;

    struct text host = entry;
    uint64_t port;

    if (text_end(entry)[-1] != ']' && !text_to_unsigned(cut_last(&host, ':'), UINT16_MAX, &port))
        return false;
    if (host.length > 2 && host.bytes[0] == '[' && text_end(host)[-1] == ']')
        host = (struct text){host.bytes + 1, host.length - 2};
    return address_parse(host, address);
}

/* Each proxy appends the address that it heard from, so an entry is as good as the one to its
 * right. Moves `address` left through one line, and returns whether to go on to the line before. */
static bool follow_line(const struct config_clients *clients, struct text list,
                        struct address *address)
{
    while (list.length) {
        struct text entry = text_trim(cut_last(&list, ','));
        struct address hop;

        /* RFC 9110 section 5.6.1.2: an empty item is no item. */
        if (!entry.length)
            continue;
        if (!parse_hop(entry, &hop))
            return false;
        *address = hop;
        if (!is_trusted(clients, address))
            return false;
    }
    return true;
}

static __attribute__((noinline)) void follow_proxies(const struct config_clients *clients,
                                                     const struct http_head *head,
                                                     struct address *address)
{
    for (unsigned i = head->field_count; i-- > 0;) {
        const struct http_field *field = &head->fields[i];

        if (field->kind == HTTP_FIELD_FORWARDED_FOR && !follow_line(clients, field->value, address))
            return;
    }
}

/* Leaves `value` empty if there is no such field. False if its lines disagree: servers differ in
 * which they take, so a client could be counted under one name and served under another. */
static bool find_only_value(const struct http_request *request, struct text name,
                            struct text *value)
{
    struct http_lookup lookup = http_lookup_start(request, HTTP_PLACE_FIELD, name);
    struct text next;

    *value = (struct text){0};
    while (http_lookup_next(&lookup, &next)) {
        if (UNLIKELY(value->bytes) && !text_equal(next, *value))
            return false;
        *value = next;
    }
    return true;
}

bool identity_read(const struct config_clients *clients, const struct http_request *request,
                   const struct address *peer, struct reading *reading)
{
    bool from_proxy = is_trusted(clients, peer);
    size_t source_count = from_proxy || clients->names_from_anyone ? clients->identify_by_count : 0;
    bool is_clear = true;

    reading->address = *peer;
    if (from_proxy && request->head.kinds & HTTP_KIND_BIT(HTTP_FIELD_FORWARDED_FOR))
        follow_proxies(clients, &request->head, &reading->address);
    for (size_t i = 0; i < source_count && is_clear; i++) {
        const struct config_name_source *source = &clients->identify_by[i];
        struct text value;

        if (source->source == NAME_FROM_ADDRESS)
            break;
        is_clear = find_only_value(request, source->key, &value);
        if (is_clear && value.length) {
            client_name_from_lower(&reading->client, source->key, value);
            return true;
        }
    }
    client_name_from_address(&reading->client, &reading->address);
    return is_clear;
}
