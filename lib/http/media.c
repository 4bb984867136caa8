#include "http/media.h"

#include "http/lookup.h"

#define MAX_BOUNDARY_BYTES 70 /* RFC 2046 section 5.1.1 */

static bool starts_nocase(struct text text, struct text start)
{
    return text.length >= start.length && text_equal_nocase(text_first(text, start.length), start);
}

static bool ends_nocase(struct text text, struct text end)
{
    return text.length >= end.length &&
           text_equal_nocase(text_skip(text, text.length - end.length), end);
}

/* Takes a value, and the semicolon after it. Escapes are left as they are. */
static bool take_value(struct text *rest, struct text *value)
{
    if (!text_starts_with(*rest, TEXT("\""))) {
        *value = text_trim(text_cut(rest, ';'));
        return !memchr(value->bytes, '"', value->length);
    }
    for (size_t i = 1; i < rest->length; i += rest->bytes[i] == '\\' ? 2 : 1) {
        if (rest->bytes[i] == '"') {
            *value = (struct text){rest->bytes + 1, i - 1};
            *rest = text_skip(*rest, i + 1);
            return !text_trim(text_cut(rest, ';')).length;
        }
    }
    return false;
}

bool http_parameter_find(struct text list, struct text name, struct text *value)
{
    *value = (struct text){0};
    while ((list = text_trim(list)).length) {
        if (list.bytes[0] == ';') {
            list = text_skip(list, 1);
            continue;
        }

        struct text key = text_trim(text_cut(&list, '='));
        struct text extension = key;
        struct text found;

        list = text_trim(list);
        if (!http_is_token(key) || !take_value(&list, &found))
            return false;
        if (!text_equal_nocase(text_cut(&extension, '*'), name))
            continue;
        if (value->bytes || key.length != name.length || memchr(found.bytes, '\\', found.length))
            return false;
        *value = found;
    }
    return true;
}

static bool charset_extends_ascii(struct text charset)
{
    return !charset.length || text_equal_nocase(charset, TEXT("utf-8")) ||
           text_equal_nocase(charset, TEXT("utf8")) || ends_nocase(charset, TEXT("ascii")) ||
           starts_nocase(charset, TEXT("iso-8859-")) || starts_nocase(charset, TEXT("latin")) ||
           starts_nocase(charset, TEXT("windows-125"));
}

bool http_media_parse(struct text type, struct http_media *media)
{
    struct text parameters = type;
    struct text essence = text_trim(text_cut(&parameters, ';'));
    struct text charset;

    *media = (struct http_media){.format = HTTP_FORMAT_OTHER};
    if (!http_parameter_find(parameters, TEXT("charset"), &charset) ||
        !charset_extends_ascii(charset) ||
        (essence.length && memchr(essence.bytes, ',', essence.length)))
        return false;
    if (starts_nocase(essence, TEXT("multipart/"))) {
        media->format = HTTP_FORMAT_FORM;
        return text_equal_nocase(essence, TEXT("multipart/form-data")) &&
               http_parameter_find(parameters, TEXT("boundary"), &media->boundary) &&
               media->boundary.length && media->boundary.length <= MAX_BOUNDARY_BYTES;
    }
    if (text_equal_nocase(essence, TEXT("application/x-www-form-urlencoded")))
        media->format = HTTP_FORMAT_FORM;
    else if (ends_nocase(essence, TEXT("/json")) || ends_nocase(essence, TEXT("+json")) ||
             starts_nocase(essence, TEXT("application/x-amz-json-")))
        media->format = HTTP_FORMAT_JSON;
    return true;
}

bool http_media_of(const struct http_request *request, struct http_media *media)
{
    struct http_lookup lookup = http_lookup_start(request, HTTP_PLACE_FIELD, TEXT("Content-Type"));
    struct text first = TEXT("");
    struct text other;

    http_lookup_next(&lookup, &first);
    while (http_lookup_next(&lookup, &other)) {
        if (!text_equal(first, other))
            return false;
    }
    return http_media_parse(first, media);
}

bool http_content_is_coded(const struct http_request *request)
{
    struct http_lookup lookup =
        http_lookup_start(request, HTTP_PLACE_FIELD, TEXT("Content-Encoding"));
    struct text codings;

    while (http_lookup_next(&lookup, &codings)) {
        if (codings.length && !text_equal_nocase(codings, TEXT("identity")))
            return true;
    }
    return false;
}
