/* Which requests ask for a WSDL document or a schema. */
#include "auth/wsdl.h"
#include "base/ascii.h"

static bool names_description(struct text name)
{
    for (; name.length >= 3; name = text_skip(name, 1)) {
        if (text_equal_nocase(text_first(name, 3), TEXT("xsd")) ||
            text_equal_nocase(text_first(name, MIN(name.length, 4)), TEXT("wsdl")))
            return true;
    }
    return false;
}

/* A parameter's value may be any text at all, so it has to be a format or a file's name. */
static bool selects_description(struct text value)
{
    return text_equal_nocase(value, TEXT("wsdl")) || ascii_ends_with(value, TEXT(".wsdl")) ||
           ascii_ends_with(value, TEXT(".xsd"));
}

static bool accepts_description(const struct http_head *head)
{
    for (size_t i = 0; i < head->field_count; i++) {
        if (text_equal_nocase(head->fields[i].name, TEXT("Accept")) &&
            names_description(head->fields[i].value))
            return true;
    }
    return false;
}

bool wsdl_is_asked_for(const struct http_request *request)
{
    if (!text_equal(request->method, TEXT("GET")))
        return false;
    for (struct text query = request->query; query.length;) {
        struct text value = text_cut(&query, '&');
        struct text name = text_cut(&value, '=');

        if (names_description(name) || selects_description(value))
            return true;
    }
    return names_description(request->path) || accepts_description(&request->head);
}
