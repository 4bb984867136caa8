/* Tells the fields that Spillway acts on by their names. Every `name` here is a token. */
#pragma once

#include "http/head.h"

/* Blind to letter case. No two known names share a slot: -Woverride-init would say so. */
#define HTTP_NAME_SLOTS                 32
#define HTTP_NAME_SLOT(initial, length) (((size_t)(uint8_t)(initial) + (length)) % HTTP_NAME_SLOTS)
#define HTTP_KNOWN(initial, name, kind)                                                            \
    [HTTP_NAME_SLOT(initial, sizeof(name) - 1)] = {name, kind, sizeof(name) - 1}

static const struct http_known_name {
    char bytes[3 * sizeof(uint64_t) - 1];
    uint8_t kind;
    size_t length;
} http_known_names[HTTP_NAME_SLOTS] = {
    HTTP_KNOWN('c', "connection", HTTP_FIELD_CONNECTION),
    HTTP_KNOWN('c', "content-length", HTTP_FIELD_CONTENT_LENGTH),
    HTTP_KNOWN('e', "expect", HTTP_FIELD_EXPECT),
    HTTP_KNOWN('h', "host", HTTP_FIELD_HOST),
    HTTP_KNOWN('k', "keep-alive", HTTP_FIELD_HOP_BY_HOP),
    HTTP_KNOWN('p', "proxy-connection", HTTP_FIELD_HOP_BY_HOP),
    HTTP_KNOWN('t', "te", HTTP_FIELD_HOP_BY_HOP),
    HTTP_KNOWN('t', "transfer-encoding", HTTP_FIELD_TRANSFER_ENCODING),
    HTTP_KNOWN('u', "upgrade", HTTP_FIELD_UPGRADE),
    HTTP_KNOWN('x', "x-forwarded-for", HTTP_FIELD_FORWARDED_FOR),
    HTTP_KNOWN('x', "x-forwarded-proto", HTTP_FIELD_FORWARDED_PROTO),
};

/* Compares up to eight bytes. Setting bit 5 lowers a capital, and turns no other byte of a token
 * into a letter or a hyphen. */
static inline bool http_word_spells(const char *token, const char *lower, size_t size)
{
    uint64_t word = 0;
    uint64_t wanted = 0;

    memcpy(&word, token, size);
    memcpy(&wanted, lower, size);
    return (word | 0x2020202020202020U >> (64 - 8 * size)) == wanted;
}

/* Covers a name of 2 to 24 bytes with words that overlap. */
static inline bool http_name_spells(struct text name, const char *lower)
{
    const char *token = name.bytes;

    if (name.length >= 8) {
        size_t last = name.length - 8;

        return http_word_spells(token, lower, 8) &&
               (last <= 8 || http_word_spells(token + 8, lower + 8, 8)) &&
               http_word_spells(token + last, lower + last, 8);
    }
    if (name.length >= 4)
        return http_word_spells(token, lower, 4) &&
               http_word_spells(text_end(name) - 4, lower + name.length - 4, 4);
    return http_word_spells(token, lower, 2) &&
           http_word_spells(text_end(name) - 2, lower + name.length - 2, 2);
}

#define HTTP_OWN_PREFIX TEXT("spillway-")

static inline const struct http_known_name *http_slot_of(struct text name)
{
    return http_known_names + HTTP_NAME_SLOT(name.bytes[0], name.length);
}

/* For a name of at most 32 bytes. False for most that are not known, at the cost of one look-up. */
static inline bool http_may_be_known(struct text name)
{
#define LENGTH(name) (1U << (sizeof(name) - 1))
    static const uint32_t lengths_by_initial[32] = {
        ['c' % 32] = LENGTH("connection") | LENGTH("content-length"),
        ['e' % 32] = LENGTH("expect"),
        ['h' % 32] = LENGTH("host"),
        ['k' % 32] = LENGTH("keep-alive"),
        ['p' % 32] = LENGTH("proxy-connection"),
        ['s' % 32] = ~(LENGTH("spillway-") - 2), /* that or longer, and 32 counts as 0 */
        ['t' % 32] = LENGTH("te") | LENGTH("transfer-encoding"),
        ['u' % 32] = LENGTH("upgrade"),
        ['x' % 32] = LENGTH("x-forwarded-for") | LENGTH("x-forwarded-proto"),
    };
#undef LENGTH

    return lengths_by_initial[(uint8_t)name.bytes[0] % 32] >> name.length % 32 & 1;
}

static inline enum http_field_kind http_kind_of(struct text name)
{
    const struct http_known_name *known = http_slot_of(name);

    if (known->length == name.length && http_name_spells(name, known->bytes))
        return known->kind;
    if (UNLIKELY((name.bytes[0] | 0x20) == HTTP_OWN_PREFIX.bytes[0]) &&
        name.length >= HTTP_OWN_PREFIX.length &&
        http_name_spells(text_first(name, HTTP_OWN_PREFIX.length), HTTP_OWN_PREFIX.bytes))
        return HTTP_FIELD_SPILLWAY;
    return HTTP_FIELD_OTHER;
}
