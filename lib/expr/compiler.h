/* A formula is compiled in one pass. The parser calls the emitter in postfix order, and the emitter
 * keeps a stack that mirrors the machine's, with a type in place of each value. */
#pragma once

#include "expr/lex.h"
#include "expr/operations.h"

struct operand {
    unsigned type;
    size_t first_step;
    bool is_constant;
    uint32_t variables; /* of a text: bit N is set if it may be variables[N] */
};

struct compiler {
    struct lexer lexer;
    const struct expr_scope *scope;
    unsigned depth;
    struct operand stack[EXPR_MAX_STACK];
    size_t height;

    /* The result. Its arrays have room for any formula as long as the source. */
    struct expr *expr;
    struct expr_step *steps;
    size_t step_count;
    struct expr_variable *variables;
    struct expr_text *literals;
    size_t literal_count;
    struct writer strings;
};

/* Leaves the formula's one operand on the stack. */
bool parse_formula(struct compiler *compiler);

/* Pushes what a quantity, string or name stands for. */
bool emit_token(struct compiler *compiler, const struct token *token);

/* Replaces the operation's operands with its result. `where` is for messages. */
bool emit_operation(struct compiler *compiler, const struct operation *operation,
                    struct text where);

/* Each returns NULL if the scope has no such name. */
const struct expr_symbol *names_find_symbol(const struct expr_scope *scope, struct text name,
                                            bool keyed);
const struct expr_constant *names_find_constant(const struct expr_scope *scope, struct text name);

/* Says why a name that was not found is wrong. Returns false. */
bool names_explain(struct compiler *compiler, const struct token *token);

bool names_check_capture(struct compiler *compiler, const struct token *token, struct text key);
bool names_check_path(struct compiler *compiler, const struct token *token);
