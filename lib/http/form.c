#include "http/form.h"

#include "http/lookup.h"
#include "http/media.h"

#define DASHES TEXT("--")

struct part {
    struct text name;
    struct http_form_field field;
};

static bool take(struct text *rest, struct text start)
{
    if (!text_starts_with(*rest, start))
        return false;
    *rest = text_skip(*rest, start.length);
    return true;
}

static bool take_last(struct text *text, struct text end)
{
    if (text->length < end.length || !text_equal(text_skip(*text, text->length - end.length), end))
        return false;
    text->length -= end.length;
    return true;
}

/* Takes all up to and including the next dashes and boundary, wherever they stand. */
static bool take_through_boundary(struct http_form *form, struct text *before)
{
    struct text rest = form->rest;

    while (rest.length) {
        const char *dashes = memmem(rest.bytes, rest.length, DASHES.bytes, DASHES.length);

        if (!dashes)
            break;
        rest = text_between(dashes + DASHES.length, text_end(rest));
        if (take(&rest, form->boundary)) {
            *before = text_between(form->rest.bytes, dashes);
            form->rest = rest;
            return true;
        }
        rest = text_between(dashes + 1, text_end(rest));
    }
    return false;
}

struct http_form http_form_start(struct text content, struct text boundary)
{
    struct http_form form = {.rest = content, .boundary = boundary};
    struct text preamble;

    if (!boundary.length)
        return form;
    form.is_malformed = !take_through_boundary(&form, &preamble) ||
                        (preamble.length && !take_last(&preamble, TEXT("\n")));
    form.line_end = text_starts_with(form.rest, TEXT("\n")) ? TEXT("\n") : TEXT("\r\n");
    return form;
}

static bool read_disposition(struct text value, struct part *part)
{
    struct text kind = text_trim(text_cut(&value, ';'));
    struct text file_name;

    /* A file's name is not used, so it may be spelled in any way. */
    part->field.is_file =
        !http_parameter_find(value, TEXT("filename"), &file_name) || file_name.bytes;
    return !part->name.bytes && text_equal_nocase(kind, TEXT("form-data")) &&
           http_parameter_find(value, TEXT("name"), &part->name);
}

static bool read_part_field(struct text line, struct part *part)
{
    struct text name = text_cut(&line, ':');
    struct text value = text_trim(line);
    struct http_media media;

    if (text_equal_nocase(name, TEXT("Content-Disposition")))
        return read_disposition(value, part);
    if (text_equal_nocase(name, TEXT("Content-Type")))
        return http_media_parse(value, &media);
    if (text_equal_nocase(name, TEXT("Content-Transfer-Encoding")))
        return text_equal_nocase(value, TEXT("binary")) || text_equal_nocase(value, TEXT("8bit")) ||
               text_equal_nocase(value, TEXT("7bit"));
    return http_is_token(name);
}

/* `bytes` run from the line after one boundary to the dashes of the next. */
static bool read_part(struct text bytes, struct text line_end, struct part *part)
{
    struct text before_feed = text_first(line_end, line_end.length - 1);

    *part = (struct part){0};
    while (!take(&bytes, line_end)) {
        struct text line = text_cut(&bytes, '\n');

        if (!take_last(&line, before_feed) || memchr(line.bytes, '\r', line.length) ||
            !read_part_field(line, part))
            return false;
    }
    part->field.value = bytes;
    return part->name.bytes && (!bytes.length || take_last(&part->field.value, line_end));
}

static bool next_part(struct http_form *form, struct part *part)
{
    struct text bytes;

    if (form->is_malformed)
        return false;

    /* Some servers read on past the last boundary. */
    if (take(&form->rest, DASHES)) {
        form->is_malformed = take_through_boundary(form, &bytes);
        return false;
    }
    form->is_malformed = !take(&form->rest, form->line_end) ||
                         !take_through_boundary(form, &bytes) ||
                         !read_part(bytes, form->line_end, part);
    return !form->is_malformed;
}

bool http_form_next(struct http_form *form, struct text name, struct http_form_field *field)
{
    struct part part;

    while (form->boundary.length && next_part(form, &part)) {
        if (text_equal(part.name, name)) {
            *field = part.field;
            return true;
        }
    }
    while (!form->boundary.length && form->rest.length) {
        *field =
            (struct http_form_field){http_value_if_named(text_cut(&form->rest, '&'), name), false};
        if (field->value.bytes)
            return true;
    }
    return false;
}
