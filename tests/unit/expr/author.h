/* Writes random well-typed formulas, and works each out as a tree while it is written. It shares no
 * code with the compiler. */
#pragma once

#include "base/random.h"
#include "expr/expr.h"

enum author_unit {
    AUTHOR_NUMBER,
    AUTHOR_DURATION,
    AUTHOR_SIZE,
    AUTHOR_UNITS,
};

/* After a measure in each unit. */
enum {
    AUTHOR_FLAG = AUTHOR_UNITS,
    AUTHOR_CLOCK,
    AUTHOR_NUMBERS,
};

#define AUTHOR_TEXTS 3

struct author {
    struct random random;
    struct writer source;
    double numbers[AUTHOR_NUMBERS];
    const struct sample *samples[AUTHOR_TEXTS]; /* by a variable's id */
};

extern const struct expr_scope author_scope;

/* Picks the values that its formulas will read. */
struct author author_start(uint64_t seed, struct writer source);

/* Each writes a formula and returns its value. */
double author_write_number(struct author *author, int depth);
bool author_write_condition(struct author *author, int depth);

struct expr_text author_text(const struct author *author, unsigned id);
