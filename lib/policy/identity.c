#include "policy/identity.h"

#include "http/lookup.h"
#include "policy/secret.h"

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
        if (!identity_trusts(clients, address))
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

enum naming {
    NAME_ABSENT,
    NAME_FOUND,

    /* Servers differ in which value they take, so a client could be counted under one name and
     * served under another. */
    NAME_AMBIGUOUS,
};

static enum naming find_field(const struct http_request *request, struct text name,
                              struct text *value)
{
    struct http_lookup lookup = http_lookup_start(request, HTTP_PLACE_FIELD, name);
    struct text next;

    if (!http_lookup_field(&lookup, name, value))
        return NAME_ABSENT;
    while (UNLIKELY(http_lookup_field(&lookup, name, &next))) {
        if (!text_equal(next, *value))
            return NAME_AMBIGUOUS;
    }
    return value->length ? NAME_FOUND : NAME_ABSENT;
}

/* Decoded, so that respelling a name makes no new client. */
static enum naming find_escaped(struct request_view *view, enum http_place place, struct text name,
                                struct text *value)
{
    struct http_lookup lookup = http_lookup_start(view->request, place, name);
    struct text next;

    if (view->request->head.bytes.length > CONFIG_MAX_HEAD_BYTES ||
        !http_lookup_next(&lookup, value))
        return NAME_ABSENT;
    *value = http_value_decode(*value, place, view->value_bytes);
    while (http_lookup_next(&lookup, &next)) {
        if (!text_equal(http_value_decode(next, place, view->value_bytes + value->length), *value))
            return NAME_AMBIGUOUS;
    }
    return value->length ? NAME_FOUND : NAME_ABSENT;
}

static OUT_OF_LINE enum naming find_elsewhere(const struct config_name_source *source,
                                              const struct arrival *arrival,
                                              struct request_view *view, struct text *value)
{
    struct writer mac = WRITER_ON(view->value_bytes);

    switch (source->source) {
    case NAME_FROM_COOKIE:
        return find_escaped(view, HTTP_PLACE_COOKIE, source->name, value);
    case NAME_FROM_QUERY:
        return find_escaped(view, HTTP_PLACE_QUERY, source->name, value);
    case NAME_FROM_HOST:
        *value = request_view_host(view);
        break;
    case NAME_FROM_MAC:
        if (arrival->mac)
            mac_write(&mac, arrival->mac);
        *value = writer_text(&mac);
        break;
    default:
        *value = arrival->user;
    }
    return value->length ? NAME_FOUND : NAME_ABSENT;
}

static bool may_name(const struct config_clients *clients, const struct config_name_source *source,
                     bool from_proxy)
{
    if (LIKELY(name_source_is_typed(source)))
        return from_proxy || clients->names_from_anyone;

    /* A proxy's frames carry its own MAC address, whomever it speaks for. */
    return source->source != NAME_FROM_MAC || !from_proxy;
}

bool identity_read(const struct config_clients *clients, const struct arrival *arrival,
                   struct request_view *view, struct reading *reading)
{
    const struct http_request *request = arrival->request;
    bool from_proxy = identity_trusts(clients, arrival->peer);
    enum naming naming = NAME_ABSENT;

    reading->address = *arrival->peer;
    if (from_proxy && request->head.kinds & HTTP_KIND_BIT(HTTP_FIELD_FORWARDED_FOR))
        follow_proxies(clients, &request->head, &reading->address);
    for (size_t i = 0; i < clients->identify_by_count && naming == NAME_ABSENT; i++) {
        const struct config_name_source *source = &clients->identify_by[i];
        struct text value;

        if (source->source == NAME_FROM_ADDRESS)
            break;
        if (!may_name(clients, source, from_proxy))
            continue;
        if (LIKELY(source->source == NAME_FROM_HEADER)) {
            naming = find_field(request, source->key, &value);
        } else {
            struct text found = {0}; /* apart, so that `value` can stay in registers */

            naming = find_elsewhere(source, arrival, view, &found);
            value = found;
        }
        if (naming != NAME_FOUND)
            continue;
        if (UNLIKELY(source->is_secret))
            secret_name(&reading->client, source->key, value);
        else
            client_name_from_lower(&reading->client, source->key, value);
        return true;
    }
    client_name_from_address(&reading->client, &reading->address);
    return naming == NAME_ABSENT;
}

void identity_guess(const struct config_clients *clients, const struct address *peer,
                    struct text bytes, struct client_name *client, struct client_name *address)
{
    bool from_proxy = identity_trusts(clients, peer);
    struct address origin = *peer;

    if (UNLIKELY(from_proxy))
        follow_line(clients, http_glance_at_field(bytes, TEXT("X-Forwarded-For")), &origin);
    client_name_from_address(address, &origin);
    for (size_t i = 0; i < clients->identify_by_count; i++) {
        const struct config_name_source *source = &clients->identify_by[i];

        if (source->source == NAME_FROM_ADDRESS)
            break;
        if (source->source != NAME_FROM_HEADER || source->is_secret ||
            !may_name(clients, source, from_proxy))
            continue;

        struct text value = http_glance_at_field(bytes, source->key);

        if (value.length) {
            client_name_from_lower(client, source->key, value);
            return;
        }
    }
    client_name_from_address(client, &origin);
}

bool identity_parse(const struct config_clients *clients, struct text text,
                    struct client_name *name)
{
    if (!client_name_parse(text, name))
        return false;
    if (name->is_address)
        return true;

    const struct config_name_source *source =
        name_source_for(clients, text_trim(text_cut(&text, '=')));
    struct text value = text_trim(text);
    char bytes[HTTP_MAX_HOST_BYTES];
    struct writer spelling = WRITER_ON(bytes);
    mac_word mac;

    if (!source)
        return true;
    if (source->is_secret && !secret_is_hashed(value)) {
        secret_name(name, source->key, value);
    } else if (source->source == NAME_FROM_HOST && value.length <= sizeof bytes) {
        client_name_from_value(name, source->key, http_host_normalise(value, bytes));
    } else if (source->source == NAME_FROM_MAC) {
        if (!mac_parse(value, &mac))
            return false;
        mac_write(&spelling, mac);
        client_name_from_value(name, source->key, writer_text(&spelling));
    }
    return true;
}
