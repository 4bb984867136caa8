#include <math.h>
#include <stdlib.h>

#include "expr/compiler.h"

/* One block holds the formula and all that it points to, with a copy of the source for the lexer to
 * read. A token makes at most one step, and a string takes at least two bytes. */
static bool allocate(struct compiler *compiler, struct text source)
{
    size_t source_length = source.length;
    size_t step_bytes = (source_length + 1) * sizeof(struct expr_step);
    size_t variable_bytes = EXPR_MAX_VARIABLES * sizeof(struct expr_variable);
    size_t literal_bytes = source_length / 2 * sizeof(struct expr_text);
    struct expr *expr =
        calloc(1, sizeof(*expr) + step_bytes + variable_bytes + literal_bytes + 2 * source_length);

    if (!expr)
        return false;
    compiler->expr = expr;
    compiler->steps = (struct expr_step *)(expr + 1);
    compiler->variables = (struct expr_variable *)((char *)compiler->steps + step_bytes);
    compiler->literals = (struct expr_text *)((char *)compiler->variables + variable_bytes);
    compiler->strings.bytes = (char *)compiler->literals + literal_bytes;
    compiler->strings.capacity = 2 * source_length;
    writer_add(&compiler->strings, source);
    compiler->lexer.source = writer_text(&compiler->strings);
    compiler->lexer.rest = compiler->lexer.source;
    expr->steps = compiler->steps;
    expr->variables = compiler->variables;
    return true;
}

static const char *result_hint(unsigned wanted, unsigned got)
{
    if (wanted == EXPR_BOOLEAN)
        return "; compare it with something";
    if (got & EXPR_DURATION)
        return "; divide it by a duration, such as 1s";
    if (got & EXPR_SIZE)
        return "; divide it by a size, such as 1KB";
    return got & EXPR_TEXT ? "; use num(x, default) or len(x)" : "; use if(condition, a, b)";
}

static bool check_result(struct compiler *compiler, unsigned wanted)
{
    unsigned type = compiler->stack[0].type;

    if (type & wanted)
        return true;
    return lexer_fail(&compiler->lexer, compiler->lexer.source, "the result must be %s, not %s%s",
                      expr_type_name(wanted), expr_type_name(type), result_hint(wanted, type));
}

static struct expr *compile(struct text source, const struct expr_scope *scope, unsigned *type,
                            struct expr_error *error)
{
    struct compiler compiler = {
        .lexer = {.source = source, .error = error},
        .scope = scope,
    };

    if (source.length > EXPR_MAX_LENGTH) {
        lexer_fail(&compiler.lexer, text_skip(source, EXPR_MAX_LENGTH),
                   "a formula may be at most %d bytes long", EXPR_MAX_LENGTH);
        return NULL;
    }
    if (!allocate(&compiler, source)) {
        lexer_fail(&compiler.lexer, source, "out of memory");
        return NULL;
    }
    if (!parse_formula(&compiler) || !check_result(&compiler, *type)) {
        expr_free(compiler.expr);
        return NULL;
    }
    compiler.steps[compiler.step_count].op = OP_END;
    compiler.expr->is_limit = compiler.step_count == 3 &&
                              expr_step_is_limit(&compiler.expr->steps[2], &compiler.expr->limit);
    *type = compiler.stack[0].type;
    return compiler.expr;
}

struct expr *expr_compile(struct text source, const struct expr_scope *scope, enum expr_type wanted,
                          struct expr_error *error)
{
    unsigned type = wanted;

    return compile(source, scope, &type, error);
}

bool expr_compile_constant(struct text source, struct expr_constant *constant,
                           struct expr_error *error)
{
    const struct expr_scope empty = {0};

    constant->type = EXPR_QUANTITY | EXPR_BOOLEAN;

    struct expr *expr = compile(source, &empty, &constant->type, error);

    if (!expr)
        return false;
    constant->value = expr_evaluate(expr, NULL, NULL);
    expr_free(expr);
    return true;
}

void expr_free(struct expr *expr)
{
    free(expr);
}
