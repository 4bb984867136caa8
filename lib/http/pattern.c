#include "http/pattern.h"

#include "http/target.h"

static bool holds(struct text text, char c)
{
    return text.length && memchr(text.bytes, c, text.length);
}

static bool is_capture(struct text segment)
{
    return segment.length >= 2 && segment.bytes[0] == '{' && text_end(segment)[-1] == '}';
}

static struct text capture_name(struct text segment)
{
    return (struct text){segment.bytes + 1, segment.length - 2};
}

static bool is_identifier(struct text name)
{
    for (size_t i = 0; i < name.length; i++) {
        char c = ascii_lower(name.bytes[i]);

        if ((c < 'a' || c > 'z') && c != '_' && !ascii_is_digit(c))
            return false;
    }
    return name.length > 0;
}

/* `earlier` is the part of the pattern before this capture, and holds `index` others. */
static bool check_capture(struct text name, struct text earlier, size_t index, struct error *error)
{
    if (!is_identifier(name))
        return error_set(error, "a name in braces is made of letters, digits and \"_\"");
    if (index == HTTP_MAX_CAPTURES)
        return error_set(error, "a path may have at most %d names in braces", HTTP_MAX_CAPTURES);
    if (http_pattern_capture_index(earlier, name) >= 0)
        return error_set(error, "{%.*s} appears twice", TEXT_ARGS(name));
    return true;
}

bool http_pattern_check(struct text pattern, struct error *error)
{
    size_t captures = 0;

    if (!pattern.length || (pattern.bytes[0] != '/' && pattern.bytes[0] != '*'))
        return error_set(error, "a path starts with \"/\"");
    if (holds(pattern, '?'))
        return error_set(error, "a path ends before the \"?\"; match parameters with \"query\"");
    for (struct text rest = pattern; rest.length;) {
        struct text segment = text_cut(&rest, '/');
        struct text earlier = text_between(pattern.bytes, segment.bytes);

        if (is_capture(segment)) {
            if (!check_capture(capture_name(segment), earlier, captures++, error))
                return false;
        } else if (holds(segment, '{') || holds(segment, '}')) {
            return error_set(error, "braces stand around a whole segment, as in /items/{id}");
        }
    }
    return true;
}

size_t http_pattern_capture_names(struct text pattern, struct text names[HTTP_MAX_CAPTURES])
{
    size_t count = 0;

    while (pattern.length && count < HTTP_MAX_CAPTURES) {
        struct text segment = text_cut(&pattern, '/');

        if (is_capture(segment))
            names[count++] = capture_name(segment);
    }
    return count;
}

int http_pattern_capture_index(struct text pattern, struct text name)
{
    struct text names[HTTP_MAX_CAPTURES];
    size_t count = http_pattern_capture_names(pattern, names);

    for (size_t i = 0; i < count; i++) {
        if (text_equal(names[i], name))
            return (int)i;
    }
    return -1;
}

size_t http_pattern_stem_length(struct text pattern)
{
    size_t length = 0;

    while (length < pattern.length && pattern.bytes[length] != '*' && pattern.bytes[length] != '{')
        length++;
    return length;
}

/* What is left to match. */
struct progress {
    struct text pattern;
    struct text text;
    size_t capture_count;
};

static struct text first_segment(struct text path)
{
    return text_cut(&path, '/');
}

/* Matches one byte or one capture. Without `captures`, a brace is a byte like any other. */
static inline bool advance(struct progress *at, struct text *captures)
{
    if (!at->pattern.length || !at->text.length)
        return false;
    if (captures && at->pattern.bytes[0] == '{') {
        struct text segment = first_segment(at->text);

        captures[at->capture_count++] = segment;
        at->pattern = text_skip(at->pattern, first_segment(at->pattern).length);
        at->text = text_skip(at->text, segment.length);
        return segment.length > 0;
    }
    if (at->pattern.bytes[0] != at->text.bytes[0])
        return false;
    at->pattern = text_skip(at->pattern, 1);
    at->text = text_skip(at->text, 1);
    return true;
}

/* Only the latest star is ever retried: whatever an earlier one could take, it can take too. */
static inline bool match(struct text pattern, struct text text, struct text *captures)
{
    struct progress at = {pattern, text, 0};
    struct progress after_star = {0};

    while (at.pattern.length || at.text.length) {
        if (at.pattern.length && at.pattern.bytes[0] == '*') {
            at.pattern = text_skip(at.pattern, 1);
            if (!at.pattern.length)
                return true;
            after_star = at;
        } else if (!advance(&at, captures)) {
            if (!after_star.text.length)
                return false;
            after_star.text = text_skip(after_star.text, 1);
            at = after_star;
        }
    }
    return true;
}

OUT_OF_LINE bool http_pattern_match(struct text pattern, struct text path,
                                    struct text captures[HTTP_MAX_CAPTURES])
{
    return match(pattern, path, captures);
}

bool http_glob_match(struct text pattern, struct text value)
{
    return match(pattern, value, NULL);
}

bool http_host_pattern_is_valid(struct text pattern)
{
    if (text_starts_with(pattern, TEXT("*.")) && !holds(pattern, '['))
        pattern = text_skip(pattern, 2);
    return http_host_is_valid(pattern) && !holds(pattern, '*') && pattern.bytes[0] != '.';
}

OUT_OF_LINE bool http_host_match(struct text pattern, struct text host)
{
    if (!text_starts_with(pattern, TEXT("*.")))
        return text_equal(pattern, host);

    struct text ending = text_skip(pattern, 1);

    return host.length > ending.length &&
           text_equal(text_skip(host, host.length - ending.length), ending);
}
