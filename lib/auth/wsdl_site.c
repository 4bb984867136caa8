#include "auth/wsdl_site.h"

#include "auth/session_carrier.h"

#define NOT_ASCII '\x80'

static struct text up_to_any(struct text text, const char *stops)
{
    size_t length = 0;

    while (length < text.length && !strchr(stops, text.bytes[length]))
        length++;
    return text_first(text, length);
}

/* RFC 3986 appendix B. Leaves what follows the colon in `url`. */
static struct text cut_scheme(struct text *url)
{
    struct text scheme = up_to_any(*url, ":/?#");

    if (scheme.length == url->length || *text_end(scheme) != ':')
        return TEXT("");
    *url = text_skip(*url, scheme.length + 1);
    return scheme;
}

bool wsdl_url_is_http(struct text url)
{
    struct text scheme = cut_scheme(&url);

    return url.length && (!scheme.length || text_equal_nocase(scheme, TEXT("http")) ||
                          text_equal_nocase(scheme, TEXT("https")));
}

static struct text without_usual_port(struct text authority)
{
    const char *colon = authority.length ? memrchr(authority.bytes, ':', authority.length) : NULL;
    struct text port = colon ? text_between(colon, text_end(authority)) : TEXT("");

    if (text_equal(port, TEXT(":80")) || text_equal(port, TEXT(":443")))
        authority.length -= port.length;
    return authority;
}

bool wsdl_url_is_at(struct text url, struct text authority)
{
    if (!wsdl_url_is_http(url) || url.bytes[0] == '#' || url.bytes[0] == '\\')
        return false;

    struct text scheme = cut_scheme(&url);

    if (!text_starts_with(url, TEXT("//")))
        return !scheme.length;
    return text_equal_nocase(without_usual_port(up_to_any(text_skip(url, 2), "/?#")),
                             without_usual_port(authority));
}

/* A tag, as characters. */
struct tag {
    const char *bytes;
    size_t length;
    enum wsdl_units units;
};

static size_t unit_bytes(enum wsdl_units units)
{
    return units == WSDL_UNITS_BYTES ? 1 : 2;
}

static char character_at(const struct tag *tag, size_t at)
{
    const char *unit = tag->bytes + at * unit_bytes(tag->units);
    bool is_big_endian = tag->units == WSDL_UNITS_BIG_ENDIAN;

    if (tag->units == WSDL_UNITS_BYTES)
        return unit[0];
    return (char)(unit[!is_big_endian] ? NOT_ASCII : unit[is_big_endian]);
}

static bool is_among(const struct tag *tag, size_t at, const char *set)
{
    return at < tag->length && strchr(set, character_at(tag, at));
}

static size_t next_of(const struct tag *tag, size_t at, const char *set)
{
    while (at < tag->length && !is_among(tag, at, set))
        at++;
    return at;
}

static bool spells(const struct tag *tag, size_t at, const char *word)
{
    for (; *word; word++, at++) {
        if (at >= tag->length || character_at(tag, at) != *word)
            return false;
    }
    return true;
}

#define BLANKS " \t\r\n"

/* Sets `start` and `end` within the quotes. */
static bool find_value(const struct tag *tag, const char *name, size_t *start, size_t *end)
{
    for (size_t at = next_of(tag, 0, BLANKS); at < tag->length; at = *end + 1) {
        while (is_among(tag, at, BLANKS))
            at++;

        size_t quote = next_of(tag, at, "\"'");

        if (quote == tag->length)
            return false;
        *start = quote + 1;
        *end = next_of(tag, *start, (char[]){character_at(tag, quote), 0});
        if (spells(tag, at, name) && is_among(tag, at + strlen(name), "=" BLANKS))
            return true;
    }
    return false;
}

/* A "#" after "&" starts a character reference, which may itself stand for a "#". */
static bool starts_fragment(const struct tag *tag, size_t at)
{
    return spells(tag, at, "&#35;") || spells(tag, at, "&#x23;") ||
           (spells(tag, at, "#") && !spells(tag, at - 1, "&"));
}

static const char *joint_for(struct text url)
{
    struct text query = text_cut(&url, '#');
    size_t length = query.length;

    if (text_cut(&query, '?').length == length)
        return "?";
    if (!query.length)
        return "";
    return text_end(query)[-1] == '&' ? SESSION_PARAMETER "=" : "&amp;" SESSION_PARAMETER "=";
}

bool wsdl_site_find(struct text bytes, enum wsdl_units units, const char *attribute,
                    struct text url, struct wsdl_site *site)
{
    const struct tag tag = {bytes.bytes, bytes.length / unit_bytes(units), units};
    size_t at;
    size_t end;

    if (!find_value(&tag, attribute, &at, &end))
        return false;
    while (is_among(&tag, end - 1, BLANKS))
        end--;
    while (at < end && !starts_fragment(&tag, at))
        at++;
    *site = (struct wsdl_site){(uint32_t)(at * unit_bytes(units)), joint_for(url)};
    return true;
}

void wsdl_units_write(struct writer *writer, enum wsdl_units units, struct text ascii)
{
    for (size_t i = 0; i < ascii.length; i++) {
        if (units == WSDL_UNITS_BIG_ENDIAN)
            writer_add_char(writer, 0);
        writer_add_char(writer, ascii.bytes[i]);
        if (units == WSDL_UNITS_LITTLE_ENDIAN)
            writer_add_char(writer, 0);
    }
}
