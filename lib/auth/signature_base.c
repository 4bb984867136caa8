#include "auth/signature_base.h"

#include "base/ascii.h"
#include "http/target.h"

bool signature_write_field(struct evidence *evidence, struct text name)
{
    struct http_lookup lookup = http_lookup_start(evidence->request, HTTP_PLACE_FIELD, name);
    struct text value;
    bool is_found = false;

    for (; http_lookup_next(&lookup, &value); is_found = true) {
        if (is_found)
            writer_add(&evidence->scratch, TEXT(", "));
        writer_add(&evidence->scratch, value);
    }
    return is_found;
}

static void write_method(struct evidence *evidence)
{
    writer_add(&evidence->scratch, evidence->request->method);
}

static void write_scheme(struct evidence *evidence)
{
    writer_add(&evidence->scratch, evidence->is_secure ? TEXT("https") : TEXT("http"));
}

/* Section 2.2.3: in lower case, and without the scheme's own port. */
static void write_authority(struct evidence *evidence)
{
    struct text host = evidence_host(evidence);
    struct text port = evidence->is_secure ? TEXT(":443") : TEXT(":80");

    if (host.length > port.length && ascii_ends_with(host, port))
        host.length -= port.length;
    for (size_t i = 0; i < host.length; i++)
        writer_add_char(&evidence->scratch, ascii_lower(host.bytes[i]));
}

static void write_path(struct evidence *evidence)
{
    writer_add(&evidence->scratch, evidence->request->path);
}

static void write_query(struct evidence *evidence)
{
    writer_add_char(&evidence->scratch, '?');
    writer_add(&evidence->scratch, evidence->request->query);
}

static void write_request_target(struct evidence *evidence)
{
    writer_add(&evidence->scratch, evidence->request->target);
}

static void write_target_uri(struct evidence *evidence)
{
    if (!evidence->request->authority.length) {
        write_scheme(evidence);
        writer_add(&evidence->scratch, TEXT("://"));
        writer_add(&evidence->scratch, evidence->request->host);
    }
    write_request_target(evidence);
}

static const struct derived {
    struct text name;
    void (*write)(struct evidence *evidence);
    bool is_in_target_uri;
    bool is_in_request_target;
} derived[] = {
    {TEXT("@method"), write_method, false, false},
    {TEXT("@scheme"), write_scheme, true, false},
    {TEXT("@authority"), write_authority, true, false},
    {TEXT("@path"), write_path, true, true},
    {TEXT("@query"), write_query, true, true},
    {TEXT("@request-target"), write_request_target, true, false},
    {TEXT("@target-uri"), write_target_uri, false, false},
};

/* NULL if there is none. */
static const struct derived *derived_named(struct text name)
{
    for (size_t i = 0; i < COUNT_OF(derived); i++) {
        if (text_equal(name, derived[i].name))
            return &derived[i];
    }
    return NULL;
}

/* Section 2.2.8: decoded as in a form, and encoded again, with "%20" for a space. */
static void write_respelled(struct writer *out, struct text sent)
{
    while (sent.length) {
        int escaped = http_escape_value(sent);
        char c = (char)(escaped >= 0 ? escaped : sent.bytes[0]);

        if (sent.bytes[0] == '+')
            c = ' ';
        if (ascii_is_word_byte(c, "*-._"))
            writer_add_char(out, c);
        else
            http_escape_write(out, (uint8_t)c);
        sent = text_skip(sent, escaped >= 0 ? 3 : 1);
    }
}

/* A parameter that repeats cannot be signed in this way. */
static enum proof_failure write_parameter(struct evidence *evidence,
                                          const struct structured_item *component)
{
    struct structured_item name;
    char room[256];
    struct text value;
    struct text other;

    if (!structured_find_parameter(component, TEXT("name"), &name) ||
        name.kind != STRUCTURED_STRING || name.value.length > sizeof room ||
        component->parameters.length != sizeof ";name=\"\"" - 1 + name.value.length)
        return PROOF_UNSUPPORTED_COMPONENT;

    struct http_lookup lookup = http_lookup_start(
        evidence->request, HTTP_PLACE_QUERY, http_value_decode(name.value, HTTP_PLACE_QUERY, room));

    if (!http_lookup_next(&lookup, &value))
        return PROOF_LACKS_SIGNED_PART;
    if (http_lookup_next(&lookup, &other))
        return PROOF_UNSUPPORTED_COMPONENT;
    write_respelled(&evidence->scratch, value);
    return PROOF_HOLDS;
}

static bool is_field_name(struct text name)
{
    for (size_t i = 0; i < name.length; i++) {
        if (name.bytes[i] != ascii_lower(name.bytes[i]))
            return false;
    }
    return http_is_token(name);
}

static enum proof_failure write_value(struct evidence *evidence,
                                      const struct structured_item *component)
{
    const struct derived *found = derived_named(component->value);

    if (component->kind != STRUCTURED_STRING)
        return PROOF_BAD_SIGNATURE_FIELDS;
    if (text_equal(component->value, TEXT("@query-param")))
        return write_parameter(evidence, component);
    if (component->parameters.length || (!found && !is_field_name(component->value)))
        return PROOF_UNSUPPORTED_COMPONENT;
    if (found)
        found->write(evidence);
    else if (text_equal(component->value, TEXT("host")))
        writer_add(&evidence->scratch, evidence_host(evidence));
    else if (!signature_write_field(evidence, component->value))
        return PROOF_LACKS_SIGNED_PART;
    return PROOF_HOLDS;
}

static bool is_among(const struct text *texts, size_t count, struct text text)
{
    for (size_t i = 0; i < count; i++) {
        if (text_equal(texts[i], text))
            return true;
    }
    return false;
}

enum proof_failure signature_write_base(struct evidence *evidence,
                                        const struct structured_item *input)
{
    struct writer *out = &evidence->scratch;
    const size_t start = out->length;
    struct text seen[SIGNATURE_MAX_COMPONENTS];
    struct structured_item component;
    struct text rest = input->value;

    for (size_t count = 0; structured_take_item(&rest, &component); count++) {
        if (count == SIGNATURE_MAX_COMPONENTS)
            return PROOF_TOO_LARGE;
        if (is_among(seen, count, component.whole))
            return PROOF_UNSUPPORTED_COMPONENT;
        seen[count] = component.whole;
        writer_add(out, component.whole);
        writer_add(out, TEXT(": "));

        enum proof_failure failure = write_value(evidence, &component);

        if (failure)
            return failure;
        writer_add_char(out, '\n');
    }
    writer_add(out, TEXT("\"@signature-params\": "));
    writer_add(out, input->whole);
    evidence->message = evidence_since(evidence, start);
    return PROOF_HOLDS;
}

bool signature_covers(const struct structured_item *input, struct text component)
{
    const struct derived *part = derived_named(component);
    struct structured_item item;

    for (struct text rest = input->value; structured_take_item(&rest, &item);) {
        if (text_equal(item.value, component) ||
            (part && part->is_in_target_uri && text_equal(item.value, TEXT("@target-uri"))) ||
            (part && part->is_in_request_target && text_equal(item.value, TEXT("@request-target"))))
            return true;
    }
    return false;
}
