/* Cuts a formula into tokens. */
#pragma once

#include "expr/expr.h"

enum token_kind {
    TOKEN_END,
    TOKEN_QUANTITY,
    TOKEN_STRING,
    TOKEN_NAME, /* also `and`, `or` and `not` */
    TOKEN_SIGN, /* an operator, a bracket or a comma */
};

struct token {
    enum token_kind kind;
    struct text text; /* all of it, as written */
    struct text name; /* of a name: what stands before the dot */
    struct text key;  /* of a name: what follows the dot, with any quotes */
    unsigned type;    /* of a quantity */
    double value;
};

struct lexer {
    struct text source;
    struct text rest;
    struct token token; /* the next to be parsed */
    struct expr_error *error;
};

bool lexer_advance(struct lexer *lexer);

/* Whether the next token is this sign or word. */
bool lexer_is_at(const struct lexer *lexer, const char *spelling);

/* Sets the error. `where` is a part of the source. Returns false. */
PRINTF_LIKE(3, 4) bool lexer_fail(struct lexer *lexer, struct text where, const char *format, ...);

/* Writes a string token or a key, less its quotes and escapes, and with `dot` between its parts. */
void lexer_unquote(struct writer *writer, struct text spelling, char dot);

bool lexer_is_word(struct text text);
