/* Looks names up in a scope, and explains the ones that are not there. */
#include "expr/compiler.h"

static const struct expr_constant truths[] = {
    {{"true", 4}, EXPR_BOOLEAN, 1},
    {{"false", 5}, EXPR_BOOLEAN, 0},
};

const struct expr_symbol *names_find_symbol(const struct expr_scope *scope, struct text name,
                                            bool keyed)
{
    for (size_t i = 0; i < scope->symbol_count; i++) {
        const struct expr_symbol *symbol = &scope->symbols[i];

        if (keyed == (symbol->key != EXPR_KEY_NONE) &&
            text_equal_nocase(name, text_of(symbol->name)))
            return symbol;
    }
    return NULL;
}

static const struct expr_constant *find_among(const struct expr_constant *constants, size_t count,
                                              struct text name)
{
    for (size_t i = 0; i < count; i++) {
        if (text_equal_nocase(name, constants[i].name))
            return &constants[i];
    }
    return NULL;
}

const struct expr_constant *names_find_constant(const struct expr_scope *scope, struct text name)
{
    const struct expr_constant *truth = find_among(truths, COUNT_OF(truths), name);

    return truth ? truth : find_among(scope->constants, scope->constant_count, name);
}

bool expr_name_is_free(const struct expr_scope *scope, struct text name)
{
    const struct operation *function = operation_find(name, PRECEDENCE_CALL);

    /* A function is told apart by its bracket, so `max` may be a constant too. */
    return lexer_is_word(name) && (function || !operation_is_named(name)) &&
           !names_find_symbol(scope, name, false) && !names_find_constant(scope, name);
}

bool names_explain(struct compiler *compiler, const struct token *token)
{
    const struct expr_scope *scope = compiler->scope;
    struct suggestion suggestion = suggest_for(token->name);
    struct lexer *lexer = &compiler->lexer;
    struct text name = token->name;
    bool keyed = token->key.length;

    if (!keyed && names_find_symbol(scope, name, true))
        return lexer_fail(lexer, name, "%s needs a name, as in %.*s.NAME", quoted(name).bytes,
                          TEXT_ARGS(name));
    if (keyed && (names_find_symbol(scope, name, false) || names_find_constant(scope, name)))
        return lexer_fail(lexer, name, "%s has no parts to name after a dot", quoted(name).bytes);
    if (operation_find(name, PRECEDENCE_CALL))
        return lexer_fail(lexer, name, "%s is a function, and needs brackets", quoted(name).bytes);

    for (size_t i = 0; i < scope->symbol_count; i++) {
        const struct expr_symbol *symbol = &scope->symbols[i];

        if (!symbol->unsupported && symbol->key != EXPR_KEY_CAPTURE && symbol->key != EXPR_KEY_PATH)
            suggest_offer(&suggestion, text_of(symbol->name));
    }
    for (size_t i = 0; i < scope->constant_count; i++)
        suggest_offer(&suggestion, scope->constants[i].name);
    return lexer_fail(lexer, name, "unknown name %s%s", quoted(name).bytes,
                      suggest_hint(&suggestion));
}

bool names_check_capture(struct compiler *compiler, const struct token *token, struct text key)
{
    const struct expr_scope *scope = compiler->scope;
    struct suggestion suggestion = suggest_for(key);

    for (size_t i = 0; i < scope->capture_count; i++) {
        if (text_equal(key, scope->captures[i]))
            return true;
        suggest_offer(&suggestion, scope->captures[i]);
    }
    return lexer_fail(&compiler->lexer, token->key, "the type's path has no {capture} named %s%s",
                      quoted(key).bytes, suggest_hint(&suggestion));
}

/* Other languages write an index in brackets, which here would name a key that nobody sends. */
bool names_check_path(struct compiler *compiler, const struct token *token)
{
    struct text rest = token->key;

    while (rest.length && !strchr("[\"'", rest.bytes[0]))
        rest = text_skip(rest, 1);
    return !text_starts_with(rest, TEXT("[")) ||
           lexer_fail(&compiler->lexer, rest,
                      "write an index as in %.*s.items.0, and put a key that holds \"[\" in quotes",
                      TEXT_ARGS(token->name));
}
