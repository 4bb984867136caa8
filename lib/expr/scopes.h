/* The names that weights and rules may use. */
#pragma once

#include "expr/expr.h"

/* The order of `numbers` for a rule's condition. */
enum rule_number {
    RULE_REQUESTS,
    RULE_COST,
    RULE_DURATION,
    RULE_BYTES,
    RULE_ERRORS,
    RULE_DENIED,
    RULE_HEAVY,
    RULE_CPU,
    RULE_DISK_OPS,
    RULE_DISK_BYTES,
    RULE_CLIENTS,
    RULE_GAP,
    RULE_CONCURRENT,
    RULE_QUARANTINED,
    RULE_NUMBER_COUNT,
};

/* The order of `numbers` for a weight. */
enum weight_number {
    WEIGHT_BODY_BYTES,
    WEIGHT_UNIX_TIME,
    WEIGHT_NUMBER_COUNT,
};

/* The `id` of a weight's variables. */
enum weight_text {
    WEIGHT_METHOD,
    WEIGHT_PATH,
    WEIGHT_HOST,
    WEIGHT_QUERY,
    WEIGHT_HEADER, /* its key is in lower case */
    WEIGHT_COOKIE,
    WEIGHT_CAPTURE, /* path.NAME */
    WEIGHT_FORM,
    WEIGHT_JSON, /* with no key, the whole text */
};

/* A statement's condition has these too, and nothing from the body. */
enum access_text {
    ACCESS_TEXT_USER = WEIGHT_JSON + 1,
    ACCESS_TEXT_ACCOUNT,
    ACCESS_TEXT_ACTION,
    ACCESS_TEXT_RESOURCE,
};

/* `captures` are the names in the request type's path pattern. */
struct expr_scope expr_weight_scope(const struct text *captures, size_t capture_count);

struct expr_scope expr_access_scope(const struct text *captures, size_t capture_count);

struct expr_scope expr_rule_scope(const struct expr_constant *params, size_t param_count);

/* The name and type that rules know it by. */
const struct expr_symbol *expr_rule_symbol(enum rule_number number);
