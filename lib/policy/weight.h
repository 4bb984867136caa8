/* What a request weighs by its type's formula.
 *
 * Where a parameter repeats, servers differ in which value they take. So each way to choose one
 * value for every variable is a reading, and the dearest reading counts. */
#pragma once

#include "expr/scopes.h"
#include "policy/request_view.h"

#define WEIGHT_MAX_READINGS 1024

enum weight_result {
    WEIGHT_KNOWN,
    WEIGHT_ASSUMED,       /* it is the type's `unreadable` */
    WEIGHT_NEEDS_CONTENT, /* ask again, with the view's `content` */
    WEIGHT_TOO_MANY_READINGS,
    WEIGHT_CONTENT_MISFRAMED,

    /* In place of these, a type with `unreadable` has that weight. */
    WEIGHT_CONTENT_TOO_LONG,
    WEIGHT_CONTENT_CODED,
    WEIGHT_CONTENT_BAD_TYPE,
    WEIGHT_CONTENT_BAD_JSON,
    WEIGHT_CONTENT_BAD_FORM,
};

/* A later value of a variable that repeats. */
struct weight_repeat {
    struct expr_text text;
    size_t variable;
};

/* Scratch space. Each repeat adds at least one reading. */
struct weight_repeats {
    struct weight_repeat items[WEIGHT_MAX_READINGS - 1];
    size_t count;
};

/* How a weight came about. */
struct weight_explanation {
    bool reads_content;
    enum weight_result
        unreadable; /* why the type's `unreadable` stood in; then the rest is unset */
    unsigned readings;

    /* Of the dearest reading. The texts point into the request, its content and its view. */
    double result;
    double numbers[WEIGHT_NUMBER_COUNT];
    struct expr_text texts[EXPR_MAX_VARIABLES];
};

/* `type` has a formula, and is the last that `view` was matched against. `explanation` may be NULL.
 */
enum weight_result weight_read(const struct config_type *type, struct request_view *view,
                               struct weight_repeats *repeats, uint32_t *weight,
                               struct weight_explanation *explanation);

/* The short way, for a formula over the query and `body_bytes` and a request in which nothing that
 * it reads is escaped or repeated. 0 for any other. */
uint32_t weight_read_plainly(const struct expr *formula, const struct http_request *request);

/* What to answer when there is no weight. */
const struct refusal *weight_refusal(enum weight_result result);
