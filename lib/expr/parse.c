/* Recursive descent, with one level for each precedence. */
#include "expr/compiler.h"

static bool parse_level(struct compiler *compiler, enum precedence level);

static bool fail_expecting(struct lexer *lexer, const char *wanted)
{
    struct text found = lexer->token.text;

    if (lexer->token.kind == TOKEN_END)
        return lexer_fail(lexer, found, "expected %s, but the formula ends", wanted);
    return lexer_fail(lexer, found, "expected %s, not %s", wanted, quoted(found).bytes);
}

/* Steps over the token that opens an inner formula, and parses that. All recursion comes through
 * here, so this bounds it. */
static bool parse_inner(struct compiler *compiler, enum precedence level)
{
    if (compiler->depth == EXPR_MAX_DEPTH)
        return lexer_fail(&compiler->lexer, compiler->lexer.token.text,
                          "a formula may be nested at most %d deep", EXPR_MAX_DEPTH);
    compiler->depth++;

    bool parsed = lexer_advance(&compiler->lexer) && parse_level(compiler, level);

    compiler->depth--;
    return parsed;
}

static bool close_bracket(struct lexer *lexer)
{
    return lexer_is_at(lexer, ")") ? lexer_advance(lexer)
                                   : fail_expecting(lexer, "an operator or \")\"");
}

static bool fail_on_count(struct lexer *lexer, const struct operation *function, struct text name)
{
    return lexer_fail(lexer, name, "\"%s\" takes %u%s argument%s: %s", function->name,
                      function->operand_count, function->takes_more ? " or more" : "",
                      function->operand_count == 1 ? "" : "s", function->needs);
}

static bool parse_arguments(struct compiler *compiler, const struct operation *function,
                            struct text name)
{
    struct lexer *lexer = &compiler->lexer;
    unsigned count = 0;

    do {
        if (count == function->operand_count && !function->takes_more)
            return fail_on_count(lexer, function, name);
        if (!parse_inner(compiler, PRECEDENCE_OR))
            return false;
        if (++count >= function->operand_count && !emit_operation(compiler, function, name))
            return false;
    } while (lexer_is_at(lexer, ","));
    if (!close_bracket(lexer))
        return false;
    return count >= function->operand_count || fail_on_count(lexer, function, name);
}

static bool parse_call(struct compiler *compiler, struct text name)
{
    const struct operation *function = operation_find(name, PRECEDENCE_CALL);

    if (!function) {
        struct suggestion suggestion = suggest_for(name);

        operation_offer_functions(&suggestion);
        return lexer_fail(&compiler->lexer, name, "unknown function %s%s", quoted(name).bytes,
                          suggest_hint(&suggestion));
    }
    if (function->op == OP_AGE && !compiler->scope->has_clock)
        return lexer_fail(&compiler->lexer, name, "\"age\" works only in a weight");
    return parse_arguments(compiler, function, name);
}

static bool parse_primary(struct compiler *compiler)
{
    struct lexer *lexer = &compiler->lexer;
    struct token token = lexer->token;
    bool is_operator =
        operation_is_named(token.text) && !operation_find(token.text, PRECEDENCE_CALL);

    if (lexer_is_at(lexer, "("))
        return parse_inner(compiler, PRECEDENCE_OR) && close_bracket(lexer);
    if (token.kind == TOKEN_END || token.kind == TOKEN_SIGN || is_operator)
        return fail_expecting(lexer, "a value");
    if (!lexer_advance(lexer))
        return false;
    if (token.kind == TOKEN_NAME && lexer_is_at(lexer, "("))
        return parse_call(compiler, token.text);
    return emit_token(compiler, &token);
}

static bool parse_prefix(struct compiler *compiler, enum precedence level)
{
    struct text sign = compiler->lexer.token.text;
    const struct operation *operation = operation_find(sign, level);

    if (!operation)
        return parse_level(compiler, level + 1);
    return parse_inner(compiler, level) && emit_operation(compiler, operation, sign);
}

static bool parse_infix(struct compiler *compiler, enum precedence level)
{
    struct lexer *lexer = &compiler->lexer;

    if (!parse_level(compiler, level + 1))
        return false;
    for (bool first = true;; first = false) {
        struct text sign = lexer->token.text;
        const struct operation *operation = operation_find(sign, level);

        if (!operation)
            return true;
        if (!first && level == PRECEDENCE_COMPARISON)
            return lexer_fail(lexer, sign, "comparisons do not chain; join them with \"and\"");
        if (!lexer_advance(lexer) || !parse_level(compiler, level + 1) ||
            !emit_operation(compiler, operation, sign))
            return false;
    }
}

static bool parse_level(struct compiler *compiler, enum precedence level)
{
    if (level == PRECEDENCE_CALL)
        return parse_primary(compiler);
    if (level == PRECEDENCE_NOT || level == PRECEDENCE_NEGATION)
        return parse_prefix(compiler, level);
    return parse_infix(compiler, level);
}

bool parse_formula(struct compiler *compiler)
{
    struct lexer *lexer = &compiler->lexer;

    if (!lexer_advance(lexer) || !parse_level(compiler, PRECEDENCE_OR))
        return false;
    return lexer->token.kind == TOKEN_END || fail_expecting(lexer, "an operator");
}
