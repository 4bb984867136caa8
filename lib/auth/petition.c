#include "auth/petition.h"

#include "base/ascii.h"
#include "http/target.h"

bool petition_start(struct petition *petition, const struct config_type *type, struct text method,
                    struct text path)
{
    if (path.length > sizeof petition->path_bytes)
        return false;
    petition->type = type;
    petition->method = method;
    petition->path = http_path_normalise(path, petition->path_bytes);
    petition->user = petition->account = TEXT("");
    return !type->path.length || http_pattern_match(type->path, petition->path, petition->captures);
}

struct text petition_capture(const struct petition *petition, struct text name)
{
    int index = http_pattern_capture_index(petition->type->path, name);

    return index < 0 ? TEXT("") : petition->captures[index];
}

static struct text value_of(const struct petition *petition, const struct template_part *part)
{
    switch (part->source) {
    case TEMPLATE_CAPTURE:
        return petition_capture(petition, part->text);
    case TEMPLATE_PATH:
        return petition->path;
    case TEMPLATE_METHOD:
        return petition->method;
    case TEMPLATE_USER:
        return petition->user;
    case TEMPLATE_ACCOUNT:
        return petition->account;
    default:
        return part->text;
    }
}

static void write_plainly(struct writer *writer, const struct petition *petition,
                          const struct config_template *template)
{
    for (size_t i = 0; i < template->count; i++)
        writer_add(writer, value_of(petition, &template->parts[i]));
}

void petition_write_resource(struct writer *writer, const struct petition *petition)
{
    if (petition->type->resource.count)
        write_plainly(writer, petition, &petition->type->resource);
    else
        writer_add(writer, petition->path);
}

static bool has_values(const struct petition *petition, const struct config_template *template)
{
    for (size_t i = 0; i < template->count; i++) {
        const struct template_part *part = &template->parts[i];

        if (part->source > TEMPLATE_WILDCARD && !value_of(petition, part).length)
            return false;
    }
    return true;
}

/* Only the latest wildcard is ever retried: whatever an earlier one could take, it can take too. */
bool petition_matches(const struct petition *petition, const struct config_template *pattern,
                      struct text resource)
{
    const struct template_part *end = pattern->parts + pattern->count;
    const struct template_part *part = pattern->parts;
    const struct template_part *after_wildcard = NULL;
    struct text retry = TEXT("");

    if (!has_values(petition, pattern))
        return false;
    while (part < end || resource.length) {
        if (part < end && part->source == TEMPLATE_WILDCARD) {
            after_wildcard = ++part;
            retry = resource;
            if (part == end)
                return true;
        } else if (part < end && text_starts_with(resource, value_of(petition, part))) {
            resource = text_skip(resource, value_of(petition, part++).length);
        } else if (retry.length) {
            resource = retry = text_skip(retry, 1);
            part = after_wildcard;
        } else {
            return false;
        }
    }
    return true;
}

/* No value has a control byte: a normalised path keeps those encoded, and a name has none. */
void petition_write_fields(struct writer *writer, const struct petition *petition,
                           const struct config_statement *statement)
{
    for (size_t i = 0; i < statement->edit_count; i++) {
        const struct config_field_edit *edit = &statement->edits[i];

        if (!edit->value.count || !has_values(petition, &edit->value))
            continue;
        writer_add(writer, edit->name);
        writer_add(writer, TEXT(": "));
        write_plainly(writer, petition, &edit->value);
        writer_add(writer, TEXT("\r\n"));
    }
}

/* RFC 3986 section 3.3, less the ";". */
static bool stands_in_segment(char c)
{
    return ascii_is_word_byte(c, "-._~!$&'()*+,=:@");
}

/* In what comes from a normalised path, "/" and "%" already mean what they do in a path. */
static void write_encoded(struct writer *writer, struct text value, bool is_from_path)
{
    for (const char *c = value.bytes; c < text_end(value); c++) {
        if (stands_in_segment(*c) || (is_from_path && (*c == '/' || *c == '%')))
            writer_add_char(writer, *c);
        else
            http_escape_write(writer, (uint8_t)*c);
    }
}

bool petition_write_path(struct writer *writer, const struct petition *petition,
                         const struct config_template *rewrite)
{
    size_t start = writer->length;

    for (const struct template_part *part = rewrite->parts; part < rewrite->parts + rewrite->count;
         part++) {
        if (part->source == TEMPLATE_LITERAL)
            writer_add(writer, part->text);
        else
            write_encoded(writer, value_of(petition, part),
                          part->source == TEMPLATE_PATH || part->source == TEMPLATE_CAPTURE);
    }

    struct text path = text_skip(writer_text(writer), start);

    return has_values(petition, rewrite) && !writer->overflowed &&
           text_starts_with(path, TEXT("/")) && !http_path_is_ambiguous(path);
}
