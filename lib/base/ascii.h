/* Tests of names and values that are spelled in ASCII. The request parser has faster ones of its
 * own, in http/syntax.h. */
#pragma once

#include "base/text.h"

static inline bool ascii_is_letter(char c)
{
    return ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z';
}

static inline bool ascii_is_among(char c, const char *marks)
{
    return c && strchr(marks, c);
}

/* A letter, a digit or one of `marks`. */
static inline bool ascii_is_word_byte(char c, const char *marks)
{
    return ascii_is_letter(c) || ascii_is_digit(c) || ascii_is_among(c, marks);
}

/* One or more of those. */
static inline bool ascii_is_word(struct text text, const char *marks)
{
    for (size_t i = 0; i < text.length; i++) {
        if (!ascii_is_word_byte(text.bytes[i], marks))
            return false;
    }
    return text.length > 0;
}

/* One or more bytes from "!" to "~". */
static inline bool ascii_is_visible(struct text text)
{
    for (size_t i = 0; i < text.length; i++) {
        if (text.bytes[i] < '!' || text.bytes[i] > '~')
            return false;
    }
    return text.length > 0;
}

static inline bool ascii_has_any(struct text text, const char *marks)
{
    for (size_t i = 0; i < text.length; i++) {
        if (ascii_is_among(text.bytes[i], marks))
            return true;
    }
    return false;
}

/* In any letter case. */
static inline bool ascii_ends_with(struct text text, struct text end)
{
    return text.length >= end.length &&
           text_equal_nocase(text_skip(text, text.length - end.length), end);
}

/* Takes any one of `marks` from the front of `rest`. */
static inline bool ascii_take_mark(struct text *rest, const char *marks)
{
    if (!rest->length || !ascii_is_among(rest->bytes[0], marks))
        return false;
    *rest = text_skip(*rest, 1);
    return true;
}

/* Takes the leading letters, and returns how many they were. */
static inline size_t ascii_take_letters(struct text *rest)
{
    size_t length = 0;

    while (length < rest->length && ascii_is_letter(rest->bytes[length]))
        length++;
    *rest = text_skip(*rest, length);
    return length;
}
