#include "http/structured.h"

#include "http/syntax.h"

#define IN_KEY(c)                                                                                  \
    (HTTP_IN_RANGE(c, 'a', 'z') || HTTP_IN_RANGE(c, '0', '9') || (c) == '_' || (c) == '-' ||       \
     (c) == '.' || (c) == '*')
#define IN_WORD(c) (HTTP_IN_TOKEN(c) || (c) == ':' || (c) == '/' || (c) == '?' || (c) == '@')

static const struct http_set key_set = {{HTTP_ROWS(IN_KEY)}, false};

/* Of a number, a token, a boolean or a date. */
static const struct http_set word_set = {{HTTP_ROWS(IN_WORD)}, false};

static bool take_mark(struct text *rest, char mark)
{
    if (!rest->length || rest->bytes[0] != mark)
        return false;
    *rest = text_skip(*rest, 1);
    return true;
}

static void skip_blanks(struct text *rest)
{
    while (take_mark(rest, ' ') || take_mark(rest, '\t'))
        continue;
}

static bool take_run(struct text *rest, const struct http_set *set, struct text *run)
{
    *run = text_between(rest->bytes, http_set_skip(set, rest->bytes, text_end(*rest)));
    *rest = text_skip(*rest, run->length);
    return run->length > 0;
}

/* After the opening mark. */
static bool take_enclosed(struct text *rest, char closing, struct text *value)
{
    for (size_t i = 0; i < rest->length; i++) {
        if (rest->bytes[i] == closing) {
            *value = text_first(*rest, i);
            *rest = text_skip(*rest, i + 1);
            return true;
        }
        if (rest->bytes[i] < ' ' || rest->bytes[i] > '~')
            return false;
        i += rest->bytes[i] == '\\';
    }
    return false;
}

static bool is_integer(struct text word)
{
    uint64_t unused;

    take_mark(&word, '-');
    return word.length <= 15 && text_to_unsigned(word, UINT64_MAX, &unused);
}

static bool take_bare_item(struct text *rest, struct structured_item *item)
{
    if (take_mark(rest, '"')) {
        item->kind = STRUCTURED_STRING;
        return take_enclosed(rest, '"', &item->value);
    }
    if (take_mark(rest, ':')) {
        item->kind = STRUCTURED_BYTES;
        return take_enclosed(rest, ':', &item->value);
    }
    if (!take_run(rest, &word_set, &item->value))
        return false;
    item->kind = is_integer(item->value) ? STRUCTURED_INTEGER : STRUCTURED_OTHER;
    return true;
}

/* After the semicolon. A key that stands alone means true. */
static bool take_parameter(struct text *rest, struct text *key, struct structured_item *item)
{
    *item = (struct structured_item){.kind = STRUCTURED_OTHER};
    skip_blanks(rest);
    return take_run(rest, &key_set, key) && (!take_mark(rest, '=') || take_bare_item(rest, item));
}

/* Ends an item that began at `start`. */
static bool take_parameters(struct text *rest, const char *start, struct structured_item *item)
{
    const char *first = rest->bytes;
    struct structured_item parameter;
    struct text key;

    while (take_mark(rest, ';')) {
        if (!take_parameter(rest, &key, &parameter))
            return false;
    }
    item->parameters = text_between(first, rest->bytes);
    item->whole = text_between(start, rest->bytes);
    return true;
}

bool structured_take_item(struct text *rest, struct structured_item *item)
{
    skip_blanks(rest);

    const char *start = rest->bytes;

    if (!take_bare_item(rest, item) || !take_parameters(rest, start, item) ||
        (rest->length && rest->bytes[0] != ' ' && rest->bytes[0] != ')'))
        return false;
    skip_blanks(rest);
    return true;
}

/* After the opening bracket. */
static bool take_list(struct text *rest, struct structured_item *list)
{
    struct structured_item item;

    skip_blanks(rest);
    list->kind = STRUCTURED_LIST;
    list->value = text_first(*rest, 0);
    while (!take_mark(rest, ')')) {
        if (!structured_take_item(rest, &item))
            return false;
        list->value = text_between(list->value.bytes, rest->bytes);
    }
    return true;
}

bool structured_take_member(struct text *rest, struct text *key, struct structured_item *item)
{
    *item = (struct structured_item){.kind = STRUCTURED_OTHER};
    if (!take_run(rest, &key_set, key))
        return false;

    bool has_value = take_mark(rest, '=');
    const char *start = rest->bytes;

    if (has_value && !(take_mark(rest, '(') ? take_list(rest, item) : take_bare_item(rest, item)))
        return false;
    if (!take_parameters(rest, start, item))
        return false;
    skip_blanks(rest);
    if (!rest->length)
        return true;
    if (!take_mark(rest, ','))
        return false;
    skip_blanks(rest);
    return rest->length > 0;
}

bool structured_find_parameter(const struct structured_item *item, struct text key,
                               struct structured_item *parameter)
{
    struct text rest = item->parameters;
    struct structured_item next;
    struct text next_key;
    bool is_found = false;

    while (take_mark(&rest, ';') && take_parameter(&rest, &next_key, &next)) {
        if (text_equal(next_key, key)) {
            *parameter = next;
            is_found = true;
        }
    }
    return is_found;
}
