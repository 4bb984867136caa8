/* What a request weighs by its type's formula.
 *
 * Where a parameter repeats, servers differ in which value they take. So each way to choose one
 * value for every variable is a reading, and the dearest reading counts. */
#pragma once

#include "expr/expr.h"
#include "policy/request_view.h"

#define WEIGHT_MAX_READINGS 1024

enum weight_result {
    WEIGHT_KNOWN,
    WEIGHT_NEEDS_LENGTH, /* the formula reads body_bytes, and the body is chunked */
    WEIGHT_TOO_MANY_READINGS,
};

/* A later value of a variable that repeats. */
struct weight_repeat {
    struct text value;
    size_t variable;
};

/* Scratch space. Each repeat adds at least one reading. */
struct weight_repeats {
    struct weight_repeat items[WEIGHT_MAX_READINGS - 1];
    size_t count;
};

/* `type` has a formula, and is the last that `view` was matched against. */
enum weight_result weight_read(const struct config_type *type, struct request_view *view,
                               struct weight_repeats *repeats, uint32_t *weight);
