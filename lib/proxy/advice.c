#include "proxy/advice.h"

#include "base/block.h"
#include "base/digits.h"

#define MOST_RULE_BYTES 200
#define MOST_INTEGER    999999999999999 /* RFC 9651 section 3.3.1 */

static char *put(char *to, struct text text)
{
    memcpy(to, text.bytes, text.length);
    return to + text.length;
}

static uint64_t whole_seconds(nanos time)
{
    return MAX((time + SECOND - 1) / SECOND, 1);
}

OUT_OF_LINE static void compose(struct advice_memo *memo, const struct allowance *allowance)
{
    struct text name = text_of(allowance->profile->name);
    struct writer fields = WRITER_ON(memo->bytes);

    if (allowance->quota) {
        writer_add(&fields, TEXT("RateLimit-Policy: \""));
        writer_add(&fields, name);
        writer_add(&fields, TEXT("\";q="));
        writer_add_unsigned(&fields, MIN(allowance->quota, MOST_INTEGER));
        writer_add(&fields, TEXT(";w="));
        writer_add_unsigned(&fields, whole_seconds(allowance->profile->window.time));
        writer_add(&fields, TEXT("\r\n"));
    }
    writer_add(&fields, TEXT("RateLimit: \""));
    writer_add(&fields, name);
    writer_add(&fields, TEXT("\";r="));
    memo->quota = allowance->quota;
    memo->length = (uint32_t)fields.length;
}

static char *put_allowance(char *to, const struct allowance *allowance, struct advice_memo *memo)
{
    if (UNLIKELY(memo->quota != allowance->quota || !memo->length))
        compose(memo, allowance);
    block_copy(to, (struct text){memo->bytes, memo->length});
    to = digits_put(to + memo->length, MIN(allowance->remaining, MOST_INTEGER));
    to = put(to, TEXT(";t="));
    to = digits_put(to, whole_seconds(allowance->reset));
    return put(to, TEXT("\r\n"));
}

/* RFC 9651 section 3.3.3: a string holds printable ASCII alone. */
static char *put_string(char *to, struct text text)
{
    *to++ = '"';
    for (size_t i = 0; i < MIN(text.length, MOST_RULE_BYTES); i++) {
        char c = text.bytes[i];

        if (c == '"' || c == '\\')
            *to++ = '\\';
        *to++ = (char)(c >= ' ' && c <= '~' ? c : ' ');
    }
    *to++ = '"';
    return to;
}

OUT_OF_LINE static char *put_warning(char *to, const struct ruling *warning)
{
    to = put(to, TEXT("Spillway-Warning: "));
    to = put_string(to, text_of(warning->profile->name));
    to = put(to, TEXT(";rule="));
    to = put_string(to, text_of(warning->rule->text));
    return put(to, TEXT("\r\n"));
}

OUT_OF_LINE FLATTENED char *advice_write(char *to, const struct verdict *verdict,
                                         struct advice_memo *memos)
{
    const struct allowance *allowance = &verdict->allowance;

    if (UNLIKELY(verdict->status == 429)) {
        to = put(to, TEXT("Retry-After: "));
        to = digits_put(to, whole_seconds(verdict->retry_after));
        to = put(to, TEXT("\r\n"));
    }
    if (allowance->profile)
        to = put_allowance(to, allowance, &memos[allowance->profile->index]);
    return UNLIKELY(verdict->warning.rule) ? put_warning(to, &verdict->warning) : to;
}
