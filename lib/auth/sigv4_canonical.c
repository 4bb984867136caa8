/* The canonical request of SigV4. */
#include "auth/sigv4.h"
#include "http/target.h"

#define IS_UNRESERVED(c)                                                                           \
    (HTTP_IN_RANGE((c) | 0x20, 'a', 'z') || HTTP_IN_RANGE(c, '0', '9') || (c) == '-' ||            \
     (c) == '.' || (c) == '_' || (c) == '~')
#define IS_PLAIN_IN_PATH(c) (IS_UNRESERVED(c) || (c) == '/')

static const struct http_set unreserved = {{HTTP_ROWS(IS_UNRESERVED)}, false};
static const struct http_set plain_in_path = {{HTTP_ROWS(IS_PLAIN_IN_PATH)}, false};

enum escapes {
    ESCAPES_ENCODED_AGAIN,
    ESCAPES_DECODED, /* and encoded if they need it, but for an encoded slash */
    ESCAPES_OF_FORM, /* likewise, with "+" for a space */
};

static void write_encoded(struct writer *out, struct text text, const struct http_set *plain,
                          enum escapes escapes)
{
    for (;;) {
        const char *odd = http_set_skip(plain, text.bytes, text_end(text));

        writer_add(out, text_between(text.bytes, odd));
        text = text_between(odd, text_end(text));
        if (!text.length)
            return;

        int escaped = escapes == ESCAPES_ENCODED_AGAIN ? -1 : http_escape_value(text);
        char c = (char)(escaped < 0 ? *odd : escaped);

        if (*odd == '+' && escapes == ESCAPES_OF_FORM)
            c = ' ';
        if (http_set_has(&unreserved, c))
            writer_add_char(out, c);
        else
            http_escape_write(out, (uint8_t)c);
        text = text_skip(text, escaped < 0 ? 1 : 3);
    }
}

/* RFC 3986 section 5.2.4, and empty segments go too. */
static void write_normal_path(struct writer *out, struct text path)
{
    const size_t start = out->length;
    bool ends_with_slash = text_end(path)[-1] == '/';

    while (path.length && !out->overflowed) {
        struct text segment = text_cut(&path, '/');

        if (text_equal(segment, TEXT(".."))) {
            while (out->length > start && out->bytes[--out->length] != '/')
                continue;
        } else if (segment.length && !text_equal(segment, TEXT("."))) {
            writer_add_char(out, '/');
            write_encoded(out, segment, &unreserved, ESCAPES_ENCODED_AGAIN);
        }
    }
    if (ends_with_slash || out->length == start)
        writer_add_char(out, '/');
}

static void write_path(struct evidence *evidence, enum sigv4_spelling spelling)
{
    struct text path = evidence->request->path;

    if (evidence->auth->normalizes_path)
        write_normal_path(&evidence->scratch, path);
    else if (spelling == SIGV4_CANONICAL)
        write_encoded(&evidence->scratch, path, &plain_in_path, ESCAPES_DECODED);
    else
        writer_add(&evidence->scratch, path);
}

struct parameter {
    struct text name;
    struct text value;
};

static int compare_texts(struct text a, struct text b)
{
    int order = memcmp(a.bytes, b.bytes, MIN(a.length, b.length));

    return order ? order : (a.length > b.length) - (a.length < b.length);
}

static bool comes_before(const struct parameter *a, const struct parameter *b)
{
    int order = compare_texts(a->name, b->name);

    return (order ? order : compare_texts(a->value, b->value)) < 0;
}

/* qsort() would allocate. */
static void insert_in_order(struct parameter *list, size_t count, struct parameter parameter)
{
    size_t low = 0;

    for (size_t high = count; low < high;) {
        size_t middle = (low + high) / 2;

        if (comes_before(&parameter, &list[middle]))
            high = middle;
        else
            low = middle + 1;
    }
    memmove(&list[low + 1], &list[low], (count - low) * sizeof *list);
    list[low] = parameter;
}

static struct text respelled(struct evidence *evidence, struct text sent)
{
    size_t start = evidence->scratch.length;

    write_encoded(&evidence->scratch, sent, &unreserved, ESCAPES_OF_FORM);
    return evidence_since(evidence, start);
}

static void write_query(struct evidence *evidence, enum sigv4_spelling spelling)
{
    struct writer *out = &evidence->scratch;
    struct parameter list[SIGV4_MAX_PARAMETERS];
    const size_t start = out->length;
    size_t count = 0;

    for (struct text rest = evidence->request->query; rest.length;) {
        struct text value = text_cut(&rest, '&');

        if (!value.length)
            continue;

        struct text name = text_cut(&value, '=');

        if (evidence->sigv4.is_presigned && text_equal(name, TEXT(SIGV4_SIGNATURE_NAME)))
            continue;
        if (count == SIGV4_MAX_PARAMETERS) {
            out->overflowed = true;
            return;
        }
        if (spelling == SIGV4_CANONICAL) {
            name = respelled(evidence, name);
            value = respelled(evidence, value);
        }
        insert_in_order(list, count++, (struct parameter){name, value});
    }

    /* The query is put together behind its respelled parts, and then takes their place. */
    const size_t parts_end = out->length;

    for (size_t i = 0; i < count; i++) {
        if (i)
            writer_add_char(out, '&');
        writer_add(out, list[i].name);
        writer_add_char(out, '=');
        writer_add(out, list[i].value);
    }
    memmove(out->bytes + start, out->bytes + parts_end, out->length - parts_end);
    out->length -= parts_end - start;
}

void sigv4_write_request(struct evidence *evidence, enum sigv4_spelling spelling)
{
    const struct sigv4_evidence *sigv4 = &evidence->sigv4;
    struct writer *out = &evidence->scratch;

    writer_add(out, evidence->request->method);
    writer_add_char(out, '\n');
    write_path(evidence, spelling);
    writer_add_char(out, '\n');
    if (spelling == SIGV4_LITERAL && !sigv4->is_presigned)
        writer_add(out, evidence->request->query);
    else if (evidence->request->query.length)
        write_query(evidence, spelling);
    writer_add_char(out, '\n');
    writer_add(out, sigv4->canonical_fields);
    writer_add_char(out, '\n');
    writer_add(out, sigv4->signed_fields);
    writer_add_char(out, '\n');
    writer_add(out, sigv4->payload);
}

#define IS_VISIBLE(c) HTTP_IN_RANGE(c, '!', '~')

/* Each run of blanks becomes one space. The value has none at its ends. */
static void write_squeezed(struct writer *out, struct text value)
{
    static const struct http_set visible = {{HTTP_ROWS(IS_VISIBLE)}, true};

    for (;;) {
        const char *blank = http_set_skip(&visible, value.bytes, text_end(value));

        writer_add(out, text_between(value.bytes, blank));
        if (blank == text_end(value))
            return;
        writer_add_char(out, ' ');
        value = text_trim(text_between(blank + 1, text_end(value)));
    }
}

static bool write_field(struct evidence *evidence, struct text name)
{
    struct http_lookup lookup = http_lookup_start(evidence->request, HTTP_PLACE_FIELD, name);
    struct writer *out = &evidence->scratch;
    struct text value;
    char separator = ':';

    writer_add(out, name);
    if (text_equal(name, TEXT("host"))) {
        writer_add_char(out, separator);
        writer_add(out, evidence_host(evidence));
        return true;
    }
    for (; http_lookup_next(&lookup, &value); separator = ',') {
        writer_add_char(out, separator);
        write_squeezed(out, value);
    }
    return separator != ':';
}

enum proof_failure sigv4_write_fields(struct evidence *evidence)
{
    const size_t start = evidence->scratch.length;
    struct text names = evidence->sigv4.signed_fields;
    bool has_host = false;

    for (size_t count = 0; names.length; count++) {
        struct text name = text_cut(&names, ';');

        /* A long field that is named again and again would cost far more than it took to send. */
        if (count == SIGV4_MAX_FIELDS ||
            evidence->scratch.length - start > 2 * evidence->request->head.bytes.length)
            return PROOF_TOO_LARGE;
        if (!write_field(evidence, name))
            return PROOF_LACKS_SIGNED_PART;
        writer_add_char(&evidence->scratch, '\n');
        has_host |= text_equal(name, TEXT("host"));
    }
    evidence->sigv4.canonical_fields = evidence_since(evidence, start);
    return has_host ? PROOF_HOLDS : PROOF_UNSIGNED_FIELD;
}
