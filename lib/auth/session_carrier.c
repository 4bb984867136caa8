#include "auth/session_carrier.h"

#include "http/lookup.h"

#define MARK TEXT(SESSION_MARK)

/* Takes one character from `rest`, which is not empty. A URL inside a URL is escaped twice. */
static char take_unescaped(struct text *rest)
{
    char c = rest->bytes[0];

    *rest = text_skip(*rest, 1);
    while (c == '%' && rest->length >= 2) {
        int high = ascii_hex_value(rest->bytes[0]);
        int low = ascii_hex_value(rest->bytes[1]);

        if (high < 0 || low < 0)
            break;
        c = (char)(high << 4 | low);
        *rest = text_skip(*rest, 2);
    }
    return c;
}

static bool starts_with_mark(struct text text)
{
    for (size_t i = 0; i < MARK.length; i++) {
        if (!text.length || ascii_lower(take_unescaped(&text)) != MARK.bytes[i])
            return false;
    }
    return true;
}

/* The start of `text`, as far as a token could reach. */
static struct text token_run(struct text text)
{
    struct text rest = text;
    const char *end = text.bytes;

    while (rest.length && base64url_value(take_unescaped(&rest)) >= 0)
        end = rest.bytes;
    return text_between(text.bytes, end);
}

static struct text named_token(struct text parameter)
{
    return http_value_if_named(parameter, TEXT(SESSION_PARAMETER));
}

/* Some clients add "=" to a parameter that has no value, as they rebuild a query. */
static struct text bare_token(struct text parameter)
{
    struct text name = text_cut(&parameter, '=');

    return starts_with_mark(name) && !parameter.length ? name : (struct text){0};
}

/* Leaves `found` without bytes if there is none. False if two differ. */
static bool find_in_fields(const struct http_head *head, struct text *found)
{
    for (unsigned i = 0; i < head->field_count; i++) {
        const struct http_field *field = &head->fields[i];

        if (!text_equal_nocase(field->name, TEXT(SESSION_FIELD)) || !field->value.length)
            continue;
        if (found->bytes && !text_equal(*found, field->value))
            return false;
        *found = field->value;
    }
    return true;
}

static bool find_in_query(struct text query, struct text (*token_in)(struct text parameter),
                          struct text *found)
{
    while (query.length) {
        struct text token = token_in(text_cut(&query, '&'));

        if (!token.length)
            continue;
        if (found->bytes && !text_equal(*found, token))
            return false;
        *found = token;
    }
    return true;
}

enum session_offer session_find(const struct http_request *request, struct session_token *token)
{
    struct text found = {0};

    if (!find_in_fields(&request->head, &found) ||
        (!found.bytes && !find_in_query(request->query, named_token, &found)) ||
        (!found.bytes && !find_in_query(request->query, bare_token, &found)) ||
        found.length > sizeof token->bytes)
        return SESSION_OFFER_UNREADABLE;
    if (!found.bytes)
        return SESSION_OFFER_NONE;
    found = http_value_decode(found, HTTP_PLACE_QUERY, token->bytes);
    token->length = found.length;
    memmove(token->bytes, found.bytes, found.length);
    return SESSION_OFFER_MADE;
}

bool session_in_parameter(struct text parameter)
{
    return named_token(parameter).bytes || bare_token(parameter).bytes;
}

struct text session_find_marked(struct text text)
{
    struct text found = {0};

    while (text.length) {
        bool may_start = ascii_lower(text.bytes[0]) == MARK.bytes[0] || text.bytes[0] == '%';
        size_t length = may_start && starts_with_mark(text) ? token_run(text).length : 0;

        if (length)
            found = text_between(found.bytes ? found.bytes : text.bytes, text.bytes + length);
        text = text_skip(text, MAX(length, 1));
    }
    return found;
}

struct text session_find_secret(struct text parameter)
{
    struct text value = named_token(parameter);

    if (value.length)
        return value;
    if (parameter.length >= SESSION_MIN_TOKEN_BYTES &&
        !memchr(parameter.bytes, '=', parameter.length))
        return parameter;
    return session_find_marked(parameter);
}
