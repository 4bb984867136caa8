/* Helps a message to speak of a wrong word: shows it safely, and finds the one that was meant.
 *
 *     struct suggestion suggestion = suggest_for(word);
 *     for (...)
 *         suggest_offer(&suggestion, text_of(names[i]));
 *     error_set(error, "unknown key %s%s", quoted(word).bytes, suggest_hint(&suggestion));
 */
#pragma once

#include "base/text.h"

struct suggestion {
    struct text word;
    struct text nearest; /* empty while nothing offered is near enough */
    size_t distance;
    char choices[160];
    size_t choices_length;
    bool choices_cut;
    char hint[192];
};

struct suggestion suggest_for(struct text word);

/* `candidate` must outlive the suggestion. Of equally near ones, the first is kept. */
void suggest_offer(struct suggestion *suggestion, struct text candidate);

/* `; did you mean "x"?`, else `; expected one of: a, b`, else nothing if nothing was offered. */
const char *suggest_hint(struct suggestion *suggestion);

/* In double quotes, cut short if long, with control characters and broken UTF-8 as \xNN.
 * `quoted(text).bytes` lives to the end of the full expression. */
struct quoted {
    char bytes[112];
};
struct quoted quoted(struct text text);
