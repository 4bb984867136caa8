#include "expr/lex.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/suggest.h"
#include "base/units.h"
#include "expr/values.h"

/* Longer spellings come first. Those with an `instead` are other languages' habits. */
static const struct sign {
    const char *spelling;
    const char *instead;
} signs[] = {
    {"<=", NULL}, {">=", NULL}, {"==", NULL}, {"!=", NULL}, {"&&", "and"},
    {"||", "or"}, {"=>", ">="}, {"=<", "<="}, {"<>", "!="}, {"=", "=="},
    {"!", "not"}, {"<", NULL},  {">", NULL},  {"+", NULL},  {"-", NULL},
    {"*", NULL},  {"/", NULL},  {"(", NULL},  {")", NULL},  {",", NULL},
};

bool lexer_fail(struct lexer *lexer, struct text where, const char *format, ...)
{
    struct error *cause = &lexer->error->cause;
    va_list arguments;

    lexer->error->offset = (size_t)(where.bytes - lexer->source.bytes);
    va_start(arguments, format);
    vsnprintf(cause->message, sizeof(cause->message), format, arguments);
    va_end(arguments);
    return false;
}

static bool is_space(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

static bool is_quote(char c)
{
    return c == '"' || c == '\'';
}

static bool is_word_byte(char c)
{
    return (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z') || ascii_is_digit(c) || c == '_';
}

static bool is_quantity_byte(char c)
{
    return is_word_byte(c) || c == '.';
}

/* What has a key is text, and nothing is subtracted from text, so a hyphen is part of the key. */
static bool is_key_byte(char c)
{
    return is_word_byte(c) || (c & 0x80) || (c && strchr("-[]$", c));
}

static bool is_not_space(char c)
{
    return !is_space(c);
}

static size_t run_length(struct text text, bool (*belongs)(char))
{
    size_t length = 0;

    while (length < text.length && belongs(text.bytes[length]))
        length++;
    return length;
}

static struct text take(struct lexer *lexer, size_t length)
{
    struct text taken = text_first(lexer->rest, length);

    lexer->rest = text_skip(lexer->rest, length);
    return taken;
}

static bool lex_quantity(struct lexer *lexer)
{
    struct token *token = &lexer->token;
    size_t digits = expr_read_decimal(lexer->rest, &token->value);
    size_t unit = run_length(text_skip(lexer->rest, digits), is_quantity_byte);
    struct text text = take(lexer, digits + unit);
    uint64_t amount;

    token->kind = TOKEN_QUANTITY;
    if (!unit) {
        /* Zero is the same in every unit. */
        token->type = token->value == 0 ? EXPR_NUMBER | EXPR_DURATION | EXPR_SIZE : EXPR_NUMBER;
    } else if (duration_parse(text, &amount)) {
        token->type = EXPR_DURATION;
        token->value = (double)amount / SECOND;
    } else if (size_parse(text, &amount)) {
        token->type = EXPR_SIZE;
        token->value = (double)amount;
    } else {
        return lexer_fail(lexer, text,
                          "%s is not a number, a duration (10ms, 2s, 5m, 24h, 7d) or a size "
                          "(10KB, 5MB, 1GiB)",
                          quoted(text).bytes);
    }
    return isfinite(token->value) || lexer_fail(lexer, text, "%s is too large", quoted(text).bytes);
}

static bool lex_quoted(struct lexer *lexer, struct text *spelling)
{
    struct text rest = lexer->rest;

    for (size_t i = 1; i < rest.length; i += rest.bytes[i] == '\\' ? 2 : 1) {
        if (rest.bytes[i] == rest.bytes[0]) {
            *spelling = take(lexer, i + 1);
            return true;
        }
    }
    return lexer_fail(lexer, rest, "this quote is never closed");
}

static bool take_dot(struct lexer *lexer)
{
    return text_starts_with(lexer->rest, TEXT(".")) && take(lexer, 1).length;
}

/* Between its dots, each part of a key may be in quotes. */
static bool lex_key(struct lexer *lexer)
{
    const char *start = lexer->rest.bytes;
    struct text part;

    do {
        if (lexer->rest.length && is_quote(lexer->rest.bytes[0])) {
            if (!lex_quoted(lexer, &part))
                return false;
        } else if (!take(lexer, run_length(lexer->rest, is_key_byte)).length) {
            return lexer_fail(lexer, lexer->rest, "expected a name after the dot");
        }
    } while (take_dot(lexer));
    lexer->token.key = text_between(start, lexer->rest.bytes);
    return true;
}

static bool lex_name(struct lexer *lexer)
{
    lexer->token.kind = TOKEN_NAME;
    lexer->token.name = take(lexer, run_length(lexer->rest, is_word_byte));
    return !take_dot(lexer) || lex_key(lexer);
}

static bool lex_sign(struct lexer *lexer)
{
    struct text rest = lexer->rest;

    for (const struct sign *sign = signs; sign < signs + COUNT_OF(signs); sign++) {
        if (!text_starts_with(rest, text_of(sign->spelling)))
            continue;
        if (sign->instead)
            return lexer_fail(lexer, rest, "unknown operator \"%s\"; did you mean \"%s\"?",
                              sign->spelling, sign->instead);
        lexer->token.kind = TOKEN_SIGN;
        take(lexer, strlen(sign->spelling));
        return true;
    }
    return lexer_fail(lexer, rest, "unexpected %s",
                      quoted(text_first(rest, run_length(rest, is_not_space))).bytes);
}

static bool lex_token(struct lexer *lexer)
{
    double ignored;

    if (expr_read_decimal(lexer->rest, &ignored))
        return lex_quantity(lexer);
    if (is_word_byte(lexer->rest.bytes[0]))
        return lex_name(lexer);
    if (!is_quote(lexer->rest.bytes[0]))
        return lex_sign(lexer);
    lexer->token.kind = TOKEN_STRING;
    return lex_quoted(lexer, &lexer->token.text);
}

bool lexer_advance(struct lexer *lexer)
{
    take(lexer, run_length(lexer->rest, is_space));

    const char *start = lexer->rest.bytes;

    lexer->token = (struct token){.kind = TOKEN_END};
    if (lexer->rest.length && !lex_token(lexer))
        return false;
    lexer->token.text = text_between(start, lexer->rest.bytes);
    return true;
}

bool lexer_is_at(const struct lexer *lexer, const char *spelling)
{
    return text_equal_nocase(lexer->token.text, text_of(spelling));
}

void lexer_unquote(struct writer *writer, struct text spelling, char dot)
{
    char quote = '\0';

    for (size_t i = 0; i < spelling.length; i++) {
        char c = spelling.bytes[i];

        if (quote ? c == quote : is_quote(c))
            quote = (char)(quote ? '\0' : c);
        else if (c == '\\')
            writer_add_char(writer, spelling.bytes[++i]);
        else
            writer_add_char(writer, (char)(c == '.' && !quote ? dot : c));
    }
}

bool lexer_is_word(struct text text)
{
    return text.length && !ascii_is_digit(text.bytes[0]) &&
           run_length(text, is_word_byte) == text.length;
}
