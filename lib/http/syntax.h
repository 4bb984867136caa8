/* The classes of bytes in HTTP's grammar (RFC 9110 section 5.6). */
#pragma once

#include "base/text.h"

enum http_class {
    HTTP_CLASS_TOKEN = 1,
    HTTP_CLASS_HOST = 2, /* RFC 3986's reg-name, less "%" and ",", which servers read variously */
};

extern const uint8_t http_classes[256];

static inline bool http_is_token_byte(char c)
{
    return http_classes[(uint8_t)c] & HTTP_CLASS_TOKEN;
}

/* The tab is one. */
static inline bool http_is_control(char c)
{
    return (uint8_t)c < ' ' || c == 0x7f;
}

static inline bool http_is_blank(char c)
{
    return c == ' ' || c == '\t';
}

/* How many bytes at the front of `text` are in the class. */
static inline size_t http_span_of(struct text text, enum http_class class)
{
    size_t length = 0;

    while (length < text.length && http_classes[(uint8_t)text.bytes[length]] & class)
        length++;
    return length;
}

static inline bool http_is_token(struct text text)
{
    return text.length && http_span_of(text, HTTP_CLASS_TOKEN) == text.length;
}
