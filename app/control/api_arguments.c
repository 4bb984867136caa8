/* From a call's body or query to its arguments. */
#include <event2/buffer.h>
#include <stdlib.h>

#include "base/suggest.h"
#include "control/api.h"

/* The known field whose name comes last in `text`, or NULL. */
static const char *last_field_in(struct text text, const char *const *known)
{
    for (size_t end = text.length; end > 0; end--) {
        for (const char *const *name = known; text.bytes[end - 1] == '"' && *name; name++) {
            size_t length = strlen(*name);

            if (end >= length + 2 && text.bytes[end - length - 2] == '"' &&
                memcmp(text.bytes + end - length - 1, *name, length) == 0)
                return *name;
        }
    }
    return NULL;
}

/* The parser says where it stopped, which gives away the field with the NaN or the 1e999. */
static bool refuse_syntax(struct api_call *call, struct text body, const json_error_t *error,
                          const char *const *known)
{
    enum json_error_code code = json_error_code(error);
    bool is_within_field =
        code != json_error_premature_end_of_input && code != json_error_end_of_input_expected;
    struct text read = text_first(body, MIN((size_t)error->position, body.length));
    const char *field = is_within_field ? last_field_in(read, known) : NULL;
    struct quoted cause = quoted(text_of(error->text));

    if (!field)
        return api_refuse(call, HTTP_BADREQUEST, NULL, "the body is not JSON: line %d: %s",
                          error->line, cause.bytes);
    if (code == json_error_duplicate_key)
        return api_refuse(call, HTTP_BADREQUEST, field, "\"%s\" is repeated", field);
    return api_refuse(call, HTTP_BADREQUEST, field, "the body is not JSON: line %d, at \"%s\": %s",
                      error->line, field, cause.bytes);
}

static bool read_body(struct api_call *call, const char *const *known)
{
    struct evbuffer *input = evhttp_request_get_input_buffer(call->request);
    size_t length = evbuffer_get_length(input);
    json_error_t error;

    if (length > API_MAX_BODY_BYTES) {
        return api_refuse(call, HTTP_ENTITYTOOLARGE, NULL, "the body is longer than %d bytes",
                          API_MAX_BODY_BYTES);
    }

    struct text body =
        length ? (struct text){(char *)evbuffer_pullup(input, -1), length} : TEXT("");

    if (!body.bytes)
        return api_refuse(call, HTTP_SERVUNAVAIL, NULL, "out of memory");

    /* RFC 8259 section 8.1: a reader may ignore a byte order mark. */
    if (text_starts_with(body, TEXT("\xef\xbb\xbf")))
        body = text_skip(body, 3);
    call->arguments = json_loadb(body.bytes, body.length,
                                 JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, &error);
    if (!call->arguments)
        return refuse_syntax(call, body, &error, known);
    return json_is_object(call->arguments) ||
           api_refuse(call, HTTP_BADREQUEST, NULL, "the body must be a JSON object");
}

/* NULL unless it is UTF-8 without a NUL. */
static json_t *decode(struct text encoded)
{
    char *copy = strndup(encoded.bytes, encoded.length);
    size_t length = 0;
    char *decoded = copy ? evhttp_uridecode(copy, true, &length) : NULL;
    json_t *string = decoded && strlen(decoded) == length ? json_string(decoded) : NULL;

    free(decoded);
    free(copy);
    return string;
}

static bool add_parameter(struct api_call *call, const char *name, json_t *value)
{
    if (!name)
        return api_refuse(call, HTTP_BADREQUEST, NULL, "a parameter's name is not UTF-8 text");
    if (json_object_get(call->arguments, name))
        return api_refuse(call, HTTP_BADREQUEST, name, "%s is repeated",
                          quoted(text_of(name)).bytes);
    return json_object_set(call->arguments, name, value) == 0 ||
           api_refuse(call, HTTP_BADREQUEST, name, "%s is not UTF-8 text",
                      quoted(text_of(name)).bytes);
}

static bool read_query(struct api_call *call, struct text query)
{
    bool is_good = true;

    call->arguments = json_object();
    while (is_good && query.length) {
        struct text pair = text_cut(&query, '&');

        if (!pair.length)
            continue;

        json_t *name = decode(text_cut(&pair, '='));
        json_t *value = decode(pair);

        is_good = add_parameter(call, json_string_value(name), value);
        json_decref(value);
        json_decref(name);
    }
    return is_good;
}

static bool check_argument(struct api_call *call, const char *const *known, const char *name)
{
    struct suggestion suggestion = suggest_for(text_of(name));

    for (; *known; known++) {
        if (strcmp(*known, name) == 0)
            return true;
        suggest_offer(&suggestion, text_of(*known));
    }
    return api_refuse(call, HTTP_BADREQUEST, name, "unknown field %s%s",
                      quoted(text_of(name)).bytes, suggest_hint(&suggestion));
}

bool api_read_arguments(struct api_call *call, const char *const *known)
{
    const char *sent = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(call->request));
    struct text query = text_of(sent ? sent : "");
    bool has_body = evhttp_request_get_command(call->request) == EVHTTP_REQ_POST;
    const char *name;
    json_t *value;

    if (has_body && query.length)
        return api_refuse(call, HTTP_BADREQUEST, NULL, "a POST takes a JSON body, not a query");
    if (!(has_body ? read_body(call, known) : read_query(call, query)))
        return false;
    json_object_foreach (call->arguments, name, value) {
        if (!check_argument(call, known, name))
            return false;
    }
    return true;
}
