/* The rule language: formulas that are type-checked and compiled once, then evaluated without
 * allocating. A compiled formula never changes, so every core may evaluate it at once.
 *
 * Numbers reach a formula in an array whose order the scope fixes. Texts are dear to fetch, so a
 * formula lists the ones that it reads in `variables`, and takes an array in that order. */
#pragma once

#include "base/error.h"
#include "base/text.h"

#define EXPR_MAX_LENGTH    1024 /* bytes of source */
#define EXPR_MAX_DEPTH     32   /* of brackets, calls and signs within one another */
#define EXPR_MAX_VARIABLES 16   /* different texts in one formula */
#define EXPR_MAX_WEIGHT    1000000000

/* A set, since some values can be read in two ways: `body_bytes` is a size and a plain number. */
enum expr_type {
    EXPR_NUMBER = 1 << 0,
    EXPR_DURATION = 1 << 1, /* in seconds */
    EXPR_SIZE = 1 << 2,     /* in bytes */
    EXPR_TEXT = 1 << 3,
    EXPR_BOOLEAN = 1 << 4, /* 0 or 1 */
};

enum expr_key {
    EXPR_KEY_NONE,
    EXPR_KEY_EXACT,    /* written `symbol.NAME` */
    EXPR_KEY_ANY_CASE, /* likewise, and NAME is put in lower case */
    EXPR_KEY_CAPTURE,  /* likewise, and NAME is one of the scope's captures */
    EXPR_KEY_PATH,     /* written `symbol.A.B`; in the key, a NUL follows each of A and B */
};

struct expr_symbol {
    const char *name;
    unsigned type;
    unsigned id; /* for a text, becomes expr_variable.id; else its place in `numbers` */
    enum expr_key key;
    bool unsupported; /* the name is reserved, and using it is an error */
};

struct expr_constant {
    struct text name;
    unsigned type;
    double value;
};

/* The names that a formula may use. See expr/scopes.h. */
struct expr_scope {
    const struct expr_symbol *symbols;
    size_t symbol_count;
    const struct expr_constant *constants;
    size_t constant_count;
    const struct text *captures;
    size_t capture_count;
    bool has_clock; /* which `age` needs */
    unsigned clock; /* the place in `numbers` of the Unix time */
};

/* A text that a formula reads. */
struct expr_variable {
    unsigned id;
    struct text spelling; /* as it was first written */
    struct text key;      /* the NAME of `query.NAME`, or empty */
    bool read;            /* `value` is used, so each repeat is another reading to evaluate */
    bool counted;         /* `items` is used */
    bool measured, numbered, dated; /* by `len`, `num` and `age`, for explanations */
};

/* What a request holds for one variable. All zeroes stands for a missing one. */
struct expr_text {
    struct text value; /* decoded; of one repeat */
    uint32_t items;    /* expr_count_items(), summed over all repeats */
    bool present;
    bool is_ascii; /* may be left false; it spares `len` a look at the bytes */
};

/* A condition of the form `measure > N` or `measure >= N`. */
struct expr_limit {
    double above;   /* it holds for exactly the values above this */
    uint64_t quota; /* the greatest whole value for which it does not hold, or 0 */
    unsigned id;    /* the measure's place in `numbers` */
};

struct expr {
    bool is_limit;
    struct expr_limit limit;
    const struct expr_step *steps;
    const struct expr_variable *variables;
    size_t variable_count;
    uint64_t numbers_used; /* bit N is set if it reads numbers[N] */
    uint64_t texts_used;   /* bit N is set if it has a variable whose id is N */
};

struct expr_error {
    size_t offset; /* in the source, of the byte where the fault starts */
    struct error cause;
};

/* Compiles a formula whose result must be of type `wanted`. Keeps no pointer to `source` or
 * `scope`. On failure returns NULL. */
struct expr *expr_compile(struct text source, const struct expr_scope *scope, enum expr_type wanted,
                          struct expr_error *error);

/* Accepts NULL. */
void expr_free(struct expr *expr);

/* Works out a quantity that needs no variables, such as `600`, `2s` or `10 * 1KB`. Sets the type
 * and value of `constant`. */
bool expr_compile_constant(struct text source, struct expr_constant *constant,
                           struct expr_error *error);

/* Whether a constant could go by `name` in `scope`: it is a word, and means nothing there yet. */
bool expr_name_is_free(const struct expr_scope *scope, struct text name);

/* Never NaN: 0 / 0 is 0, and any other result without a value is endless. `texts` may be NULL for
 * a formula without variables. */
double expr_evaluate(const struct expr *expr, const double *numbers, const struct expr_text *texts);

/* A result, rounded up and kept within 1 and EXPR_MAX_WEIGHT. */
uint32_t expr_round_weight(double result);

static inline uint32_t expr_weigh(const struct expr *expr, const double *numbers,
                                  const struct expr_text *texts)
{
    return expr_round_weight(expr_evaluate(expr, numbers, texts));
}

/* For a condition over numbers alone. */
static inline bool expr_holds(const struct expr *expr, const double *numbers)
{
    if (LIKELY(expr->is_limit))
        return numbers[expr->limit.id] > expr->limit.above;
    return expr_evaluate(expr, numbers, NULL) != 0;
}

/* Finds limits, of which at least one is passed whenever the condition holds. Returns how many, or
 * 0 if there are no such limits or they need more room. */
size_t expr_guards(const struct expr *condition, struct expr_limit *guards, size_t room);

/* The items of a comma list, leaving out blank ones. */
uint32_t expr_count_items(struct text list);
