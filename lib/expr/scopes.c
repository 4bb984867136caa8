#include "expr/scopes.h"

/* A bare number of bytes is unambiguous, as a bare length of time is not. */
#define BYTES (EXPR_SIZE | EXPR_NUMBER)

#define HEAD_SYMBOLS                                                                               \
    {.name = "method", .type = EXPR_TEXT, .id = WEIGHT_METHOD},                                    \
        {.name = "path", .type = EXPR_TEXT, .id = WEIGHT_PATH},                                    \
        {.name = "host", .type = EXPR_TEXT, .id = WEIGHT_HOST},                                    \
        {.name = "body_bytes", .type = BYTES, .id = WEIGHT_BODY_BYTES},                            \
        {.name = "query", .type = EXPR_TEXT, .id = WEIGHT_QUERY, .key = EXPR_KEY_EXACT},           \
        {.name = "header", .type = EXPR_TEXT, .id = WEIGHT_HEADER, .key = EXPR_KEY_ANY_CASE},      \
        {.name = "cookie", .type = EXPR_TEXT, .id = WEIGHT_COOKIE, .key = EXPR_KEY_EXACT},         \
    {                                                                                              \
        .name = "path", .type = EXPR_TEXT, .id = WEIGHT_CAPTURE, .key = EXPR_KEY_CAPTURE           \
    }

static const struct expr_symbol weight_symbols[] = {
    HEAD_SYMBOLS,
    {.name = "form", .type = EXPR_TEXT, .id = WEIGHT_FORM, .key = EXPR_KEY_EXACT},
    {.name = "json", .type = EXPR_TEXT, .id = WEIGHT_JSON},
    {.name = "json", .type = EXPR_TEXT, .id = WEIGHT_JSON, .key = EXPR_KEY_PATH},
};

static const struct expr_symbol access_symbols[] = {
    HEAD_SYMBOLS,
    {.name = "user", .type = EXPR_TEXT, .id = ACCESS_TEXT_USER},
    {.name = "account", .type = EXPR_TEXT, .id = ACCESS_TEXT_ACCOUNT},
    {.name = "action", .type = EXPR_TEXT, .id = ACCESS_TEXT_ACTION},
    {.name = "resource", .type = EXPR_TEXT, .id = ACCESS_TEXT_RESOURCE},
};

static const struct expr_symbol rule_symbols[] = {
    {.name = "requests", .type = EXPR_NUMBER, .id = RULE_REQUESTS},
    {.name = "cost", .type = EXPR_NUMBER, .id = RULE_COST},
    {.name = "concurrent", .type = EXPR_NUMBER, .id = RULE_CONCURRENT},
    {.name = "gap", .type = EXPR_DURATION, .id = RULE_GAP},
    {.name = "duration", .type = EXPR_DURATION, .id = RULE_DURATION},
    {.name = "bytes", .type = BYTES, .id = RULE_BYTES},
    {.name = "errors", .type = EXPR_NUMBER, .id = RULE_ERRORS},
    {.name = "denied", .type = EXPR_NUMBER, .id = RULE_DENIED},
    {.name = "heavy", .type = EXPR_NUMBER, .id = RULE_HEAVY},
    {.name = "cpu", .type = EXPR_DURATION, .id = RULE_CPU},
    {.name = "disk_ops", .type = EXPR_NUMBER, .id = RULE_DISK_OPS},
    {.name = "disk_bytes", .type = BYTES, .id = RULE_DISK_BYTES},
    {.name = "clients", .type = EXPR_NUMBER, .id = RULE_CLIENTS},
    {.name = "quarantined", .type = EXPR_BOOLEAN, .id = RULE_QUARANTINED},
};

struct expr_scope expr_weight_scope(const struct text *captures, size_t capture_count)
{
    return (struct expr_scope){
        .symbols = weight_symbols,
        .symbol_count = COUNT_OF(weight_symbols),
        .captures = captures,
        .capture_count = capture_count,
        .has_clock = true,
        .clock = WEIGHT_UNIX_TIME,
    };
}

struct expr_scope expr_access_scope(const struct text *captures, size_t capture_count)
{
    struct expr_scope scope = expr_weight_scope(captures, capture_count);

    scope.symbols = access_symbols;
    scope.symbol_count = COUNT_OF(access_symbols);
    return scope;
}

struct expr_scope expr_rule_scope(const struct expr_constant *params, size_t param_count)
{
    return (struct expr_scope){
        .symbols = rule_symbols,
        .symbol_count = COUNT_OF(rule_symbols),
        .constants = params,
        .constant_count = param_count,
    };
}

const struct expr_symbol *expr_rule_symbol(enum rule_number number)
{
    const struct expr_symbol *symbol = rule_symbols;

    while (symbol->id != number)
        symbol++;
    return symbol;
}
