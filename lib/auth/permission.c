#include "auth/permission.h"

#include "expr/scopes.h"
#include "http/lookup.h"
#include "http/target.h"

struct inquiry {
    const struct petition *petition;
    const struct circumstances *circumstances;
    char *scratch;
    bool is_doubtful; /* servers would differ over a value that the condition reads */
};

static struct text decode(struct inquiry *inquiry, struct text value, enum http_place place)
{
    struct text decoded = http_value_decode(value, place, inquiry->scratch);

    if (decoded.bytes == inquiry->scratch)
        inquiry->scratch += decoded.length;
    return decoded;
}

static struct expr_text look_up(struct inquiry *inquiry, const struct expr_variable *variable,
                                enum http_place place)
{
    struct http_lookup lookup =
        http_lookup_start(inquiry->circumstances->request, place, variable->key);
    struct expr_text text = {0};

    for (struct text value; http_lookup_next(&lookup, &value); text.present = true) {
        value = decode(inquiry, value, place);
        inquiry->is_doubtful |= text.present && variable->read && !text_equal(value, text.value);
        text.value = value;
        text.items += variable->counted ? expr_count_items(value) : 0;
    }
    return text;
}

static struct text single_value(struct inquiry *inquiry, const struct expr_variable *variable)
{
    const struct petition *petition = inquiry->petition;

    switch (variable->id) {
    case WEIGHT_METHOD:
        return petition->method;
    case WEIGHT_PATH:
        return petition->path;
    case WEIGHT_HOST:
        return inquiry->circumstances->host;
    case WEIGHT_CAPTURE:
        return decode(inquiry, petition_capture(petition, variable->key), HTTP_PLACE_FIELD);
    case ACCESS_TEXT_USER:
        return petition->user;
    case ACCESS_TEXT_ACCOUNT:
        return petition->account;
    case ACCESS_TEXT_ACTION:
        return config_type_action(petition->type);
    default:
        return inquiry->circumstances->resource;
    }
}

static struct expr_text fetch(struct inquiry *inquiry, const struct expr_variable *variable)
{
    if (variable->id == WEIGHT_QUERY)
        return look_up(inquiry, variable, HTTP_PLACE_QUERY);
    if (variable->id == WEIGHT_HEADER)
        return look_up(inquiry, variable, HTTP_PLACE_FIELD);
    if (variable->id == WEIGHT_COOKIE)
        return look_up(inquiry, variable, HTTP_PLACE_COOKIE);

    struct text value = single_value(inquiry, variable);

    return (struct expr_text){value, expr_count_items(value), value.length > 0, false};
}

/* Doubt counts against the request: a denial then holds, and an allowance does not. */
static bool condition_holds(const struct config_statement *statement,
                            const struct petition *petition,
                            const struct circumstances *circumstances)
{
    const struct expr *when = statement->when;
    const struct http_head *head = &circumstances->request->head;
    const nanos whole_seconds = circumstances->wall_time / SECOND;
    const double numbers[WEIGHT_NUMBER_COUNT] = {
        [WEIGHT_BODY_BYTES] = (double)head->content_length,
        [WEIGHT_UNIX_TIME] = (double)whole_seconds,
    };
    struct inquiry inquiry = {petition, circumstances, circumstances->scratch,
                              .is_doubtful = head->framing == HTTP_BODY_CHUNKED &&
                                             when->numbers_used & 1 << WEIGHT_BODY_BYTES};
    struct expr_text texts[EXPR_MAX_VARIABLES];

    for (size_t i = 0; i < when->variable_count; i++)
        texts[i] = fetch(&inquiry, &when->variables[i]);
    return inquiry.is_doubtful ? statement->denies : expr_evaluate(when, numbers, texts) != 0;
}

static bool is_principal(const struct config_principal *principal, const struct petition *petition)
{
    struct text name = principal->kind == PRINCIPAL_ACCOUNT ? petition->account : petition->user;

    if (principal->kind <= PRINCIPAL_ANONYMOUS)
        return principal->kind == PRINCIPAL_ANYONE || !name.length;
    return name.length && http_glob_match(principal->pattern, name);
}

static bool names_sender(const struct config_statement *statement, const struct petition *petition)
{
    for (size_t i = 0; i < statement->principal_count; i++) {
        if (is_principal(&statement->principals[i], petition))
            return true;
    }
    return !statement->principal_count;
}

static bool names_address(const struct config_statement *statement, const struct address *address)
{
    for (size_t i = 0; i < statement->source_count; i++) {
        if (prefix_contains(&statement->sources[i], address))
            return true;
    }
    return !statement->source_count;
}

static bool names_resource(const struct config_statement *statement,
                           const struct petition *petition, struct text resource)
{
    for (size_t i = 0; i < statement->resources.count; i++) {
        if (petition_matches(petition, &statement->resources.items[i], resource))
            return true;
    }
    return !statement->resources.count;
}

static bool matches(const struct config_statement *statement, const struct petition *petition,
                    const struct circumstances *circumstances)
{
    return (!statement->services || statement->services[circumstances->service->index]) &&
           (!statement->types || statement->types[petition->type->index]) &&
           names_sender(statement, petition) && names_address(statement, circumstances->address) &&
           names_resource(statement, petition, circumstances->resource) &&
           (!statement->when || condition_holds(statement, petition, circumstances));
}

const struct config_statement *permission_decide(const struct config *config,
                                                 const struct petition *petition,
                                                 const struct circumstances *circumstances)
{
    const struct config_statement *allowing = NULL;

    for (size_t i = 0; i < config->statement_count; i++) {
        const struct config_statement *statement = &config->statements[i];

        if ((allowing && !statement->denies) || !matches(statement, petition, circumstances))
            continue;
        if (statement->denies)
            return statement;
        allowing = statement;
    }
    return allowing;
}

/* Many frameworks let these stand in for the method or the path. */
static bool is_override(struct text name)
{
    static const struct text names[] = {
        TEXT("X-HTTP-Method-Override"), TEXT("X-HTTP-Method"), TEXT("X-Method-Override"),
        TEXT("X-Original-URL"),         TEXT("X-Rewrite-URL"),
    };

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (name.length == names[i].length && http_names_are_alike(name, names[i]))
            return true;
    }
    return false;
}

const char *permission_find_ambiguity(const struct http_request *request)
{
    if (http_path_is_ambiguous(request->path))
        return "Servers read this path in different ways: it has a dot segment, an encoded slash, "
               "a backslash, a semicolon, a control character or a broken escape.";
    for (unsigned i = 0; i < request->head.field_count; i++) {
        if (is_override(request->head.fields[i].name))
            return "A field that overrides the method or the path is not accepted here.";
    }
    return NULL;
}
