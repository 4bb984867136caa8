#include "base/suggest.h"

#include <stdio.h>

#include "base/printable.h"

#define MAX_WORD 64 /* longer words are near nothing */

/* The insertions, deletions, changes and swaps of neighbours that turn one word into the other. */
static size_t edit_distance(struct text a, struct text b)
{
    uint8_t cost[MAX_WORD + 1][MAX_WORD + 1];

    for (size_t i = 0; i <= a.length; i++) {
        for (size_t j = 0; j <= b.length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = (uint8_t)(i + j);
                continue;
            }

            char from = ascii_lower(a.bytes[i - 1]);
            char to = ascii_lower(b.bytes[j - 1]);
            int least = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;

            least = MIN(least, cost[i - 1][j - 1] + (from != to));
            if (i > 1 && j > 1 && from == ascii_lower(b.bytes[j - 2]) &&
                to == ascii_lower(a.bytes[i - 2]))
                least = MIN(least, cost[i - 2][j - 2] + 1);
            cost[i][j] = (uint8_t)least;
        }
    }
    return cost[a.length][b.length];
}

static bool is_near(struct text a, struct text b, size_t distance)
{
    size_t shorter = MIN(a.length, b.length);

    if (shorter >= 3 && text_equal_nocase(text_first(a, shorter), text_first(b, shorter)))
        return true;
    return distance <= (MAX(a.length, b.length) + 1) / 3;
}

static void list_choice(struct suggestion *suggestion, struct text candidate)
{
    struct writer writer = WRITER_ON(suggestion->choices);

    if (suggestion->choices_cut)
        return;
    writer.length = suggestion->choices_length;
    if (writer.length)
        writer_add(&writer, TEXT(", "));
    writer_add(&writer, candidate);
    suggestion->choices_cut = writer.overflowed;
    if (!writer.overflowed)
        suggestion->choices_length = writer.length;
}

struct suggestion suggest_for(struct text word)
{
    return (struct suggestion){.word = word, .distance = SIZE_MAX};
}

void suggest_offer(struct suggestion *suggestion, struct text candidate)
{
    list_choice(suggestion, candidate);
    if (suggestion->word.length > MAX_WORD || candidate.length > MAX_WORD)
        return;

    size_t distance = edit_distance(suggestion->word, candidate);

    if (distance < suggestion->distance && is_near(suggestion->word, candidate, distance)) {
        suggestion->nearest = candidate;
        suggestion->distance = distance;
    }
}

const char *suggest_hint(struct suggestion *suggestion)
{
    if (suggestion->nearest.length)
        snprintf(suggestion->hint, sizeof(suggestion->hint), "; did you mean \"%.*s\"?",
                 TEXT_ARGS(suggestion->nearest));
    else if (suggestion->choices_length)
        snprintf(suggestion->hint, sizeof(suggestion->hint), "; expected one of: %.*s%s",
                 (int)suggestion->choices_length, suggestion->choices,
                 suggestion->choices_cut ? ", ..." : "");
    return suggestion->hint;
}

struct quoted quoted(struct text text)
{
    struct quoted result;
    struct writer writer = WRITER_ON(result.bytes);

    writer_add_char(&writer, '"');
    while (text.length && writer.length + sizeof("\\xNN...\"") <= writer.capacity) {
        size_t length = printable_length(text);
        char escape[sizeof("\\xNN")];

        if (length) {
            writer_add(&writer, text_first(text, length));
        } else {
            snprintf(escape, sizeof(escape), "\\x%02x", (uint8_t)text.bytes[0]);
            writer_add(&writer, text_of(escape));
        }
        text = text_skip(text, MAX(length, 1));
    }
    writer_add(&writer, text.length ? TEXT("...\"") : TEXT("\""));
    writer_string(&writer);
    return result;
}
