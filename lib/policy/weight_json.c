/* Fetches `json.A.B`. Of a key that repeats, servers keep the first or the last, and some match
 * keys in any letter case; so every value that one of them could find is a reading. */
#include "http/json.h"
#include "policy/weighing.h"

struct search {
    struct weighing *weighing;
    size_t index; /* of the variable */
    bool has_first;
};

static bool find(struct search *search, struct text value, struct text path);

static bool offer(struct search *search, struct expr_text text)
{
    if (!search->weighing->formula->variables[search->index].counted)
        text.items = 0;
    if (search->has_first)
        return weighing_repeat(search->weighing, search->index, text);
    search->weighing->texts[search->index] = text;
    search->has_first = true;
    return true;
}

static bool offer_nothing(struct search *search)
{
    return offer(search, (struct expr_text){0});
}

/* A server that wants a string may take an array or object for an empty one, or for its text. */
static bool offer_collection(struct search *search, struct text collection)
{
    struct text rest = collection;
    struct text key;
    struct text item;
    uint32_t count = 0;

    while (http_json_next(&rest, &key, &item))
        count++;
    return offer(search, (struct expr_text){collection, count, true, false}) &&
           offer(search, (struct expr_text){TEXT(""), count, true, false});
}

static bool offer_value(struct search *search, struct text value)
{
    struct weighing *weighing = search->weighing;
    enum http_json_kind kind = http_json_kind(value);

    if (kind == HTTP_JSON_NULL)
        return offer_nothing(search);
    if (kind == HTTP_JSON_ARRAY || kind == HTTP_JSON_OBJECT)
        return offer_collection(search, value);
    if (kind == HTTP_JSON_STRING)
        value = weighing_keep(weighing, http_json_string(value, weighing->scratch));
    return offer(search, (struct expr_text){value, expr_count_items(value), true, false});
}

static bool find_member(struct search *search, struct text object, struct text name,
                        struct text path)
{
    bool is_certain = false;
    struct text key;
    struct text value;

    while (http_json_next(&object, &key, &value)) {
        key = http_json_string(key, search->weighing->scratch);
        if (!text_equal_nocase(key, name))
            continue;
        is_certain |= text_equal(key, name);
        if (!find(search, value, path))
            return false;
    }
    return is_certain || offer_nothing(search);
}

static bool find_item(struct search *search, struct text array, uint64_t position, struct text path)
{
    struct text key;
    struct text item;

    while (http_json_next(&array, &key, &item)) {
        if (!position--)
            return find(search, item, path);
    }
    return offer_nothing(search);
}

static bool find(struct search *search, struct text value, struct text path)
{
    if (!path.length)
        return offer_value(search, value);

    enum http_json_kind kind = http_json_kind(value);
    struct text name = text_cut(&path, '\0');
    uint64_t position;

    if (kind == HTTP_JSON_OBJECT)
        return find_member(search, value, name, path);
    if (kind == HTTP_JSON_ARRAY && text_to_unsigned(name, UINT32_MAX, &position))
        return find_item(search, value, position, path);
    return offer_nothing(search);
}

bool weighing_fetch_json(struct weighing *weighing, size_t index, struct text json)
{
    struct search search = {weighing, index, false};

    return find(&search, json, weighing->formula->variables[index].key);
}
