/* Checks types, folds constants and writes steps. */
#include <math.h>

#include "expr/compiler.h"

static bool push(struct compiler *compiler, struct expr_step step, unsigned type)
{
    if (compiler->height == EXPR_MAX_STACK)
        return lexer_fail(&compiler->lexer, compiler->lexer.token.text,
                          "the formula is nested too deeply");
    compiler->stack[compiler->height++] = (struct operand){
        .type = type,
        .first_step = compiler->step_count,
        .is_constant = step.op == OP_CONSTANT || step.op == OP_LITERAL,
        .variables = step.op == OP_VARIABLE ? 1U << step.slot : 0,
    };
    compiler->steps[compiler->step_count++] = step;
    return true;
}

static bool push_constant(struct compiler *compiler, double value, unsigned type)
{
    return push(compiler, (struct expr_step){.op = OP_CONSTANT, .value.number = value}, type);
}

static struct text keep_string(struct compiler *compiler, struct text spelling, enum expr_key kind)
{
    struct writer *strings = &compiler->strings;
    size_t start = strings->length;

    lexer_unquote(strings, spelling, kind == EXPR_KEY_PATH ? '\0' : '.');
    if (kind == EXPR_KEY_PATH)
        writer_add_char(strings, '\0');
    for (size_t i = start; kind == EXPR_KEY_ANY_CASE && i < strings->length; i++)
        strings->bytes[i] = ascii_lower(strings->bytes[i]);
    return text_skip(writer_text(strings), start);
}

static bool push_literal(struct compiler *compiler, const struct token *token)
{
    struct expr_text *literal = &compiler->literals[compiler->literal_count++];
    struct text value = keep_string(compiler, token->text, EXPR_KEY_EXACT);

    *literal = (struct expr_text){value, expr_count_items(value), true, false};
    return push(compiler, (struct expr_step){.op = OP_LITERAL, .value.text = literal}, EXPR_TEXT);
}

static bool push_variable(struct compiler *compiler, const struct token *token,
                          const struct expr_symbol *symbol)
{
    struct text key = keep_string(compiler, token->key, symbol->key);
    struct expr_variable *variables = compiler->variables;
    size_t *count = &compiler->expr->variable_count;
    unsigned slot = 0;

    if (symbol->key == EXPR_KEY_CAPTURE && !names_check_capture(compiler, token, key))
        return false;
    if (symbol->key == EXPR_KEY_PATH && !names_check_path(compiler, token))
        return false;
    while (slot < *count &&
           !(variables[slot].id == symbol->id && text_equal(variables[slot].key, key)))
        slot++;
    if (slot == EXPR_MAX_VARIABLES)
        return lexer_fail(&compiler->lexer, token->text, "a formula may read at most %d variables",
                          EXPR_MAX_VARIABLES);
    if (slot == *count)
        variables[(*count)++] =
            (struct expr_variable){.id = symbol->id, .spelling = token->text, .key = key};
    compiler->expr->texts_used |= 1ULL << symbol->id;
    return push(compiler, (struct expr_step){.op = OP_VARIABLE, .slot = slot}, EXPR_TEXT);
}

static bool push_name(struct compiler *compiler, const struct token *token)
{
    bool keyed = token->key.length;
    const struct expr_constant *constant = names_find_constant(compiler->scope, token->name);
    const struct expr_symbol *symbol = names_find_symbol(compiler->scope, token->name, keyed);

    if (constant && !keyed)
        return push_constant(compiler, constant->value, constant->type);
    if (!symbol)
        return names_explain(compiler, token);
    if (symbol->unsupported)
        return lexer_fail(&compiler->lexer, token->text, "%s is not supported yet",
                          quoted(token->text).bytes);
    if (symbol->type == EXPR_TEXT)
        return push_variable(compiler, token, symbol);
    compiler->expr->numbers_used |= 1ULL << symbol->id;
    return push(compiler, (struct expr_step){.op = OP_NUMBER, .slot = symbol->id}, symbol->type);
}

bool emit_token(struct compiler *compiler, const struct token *token)
{
    if (token->kind == TOKEN_QUANTITY)
        return push_constant(compiler, token->value, token->type);
    if (token->kind == TOKEN_STRING)
        return push_literal(compiler, token);
    return push_name(compiler, token);
}

static const char *conversion_hint(const struct operation *operation, unsigned all_types)
{
    if (operation->precedence == PRECEDENCE_CALL || !(all_types & EXPR_NUMBER))
        return "";
    if (all_types & EXPR_TEXT)
        return "; num(x, default) and len(x) make numbers of text";
    if (all_types & EXPR_BOOLEAN && operation->precedence >= PRECEDENCE_SUM)
        return "; if(condition, a, b) makes a number of a condition";
    return "";
}

static bool fail_on_types(struct compiler *compiler, const struct operation *operation,
                          const unsigned *types, struct text where)
{
    char given[64];
    struct writer writer = WRITER_ON(given);
    unsigned all_types = 0;

    for (unsigned i = 0; i < operation->operand_count; i++) {
        if (i)
            writer_add(&writer, i + 1 < operation->operand_count ? TEXT(", ") : TEXT(" and "));
        writer_add(&writer, text_of(expr_type_name(types[i])));
        all_types |= types[i];
    }
    return lexer_fail(&compiler->lexer, where, "\"%s\" needs %s, not %s%s", operation->name,
                      operation->needs, writer_string(&writer),
                      conversion_hint(operation, all_types));
}

/* Tells the caller which parts of each text it has to fetch. */
static void note_uses(struct compiler *compiler, enum expr_op op, uint32_t variables)
{
    for (size_t slot = 0; slot < compiler->expr->variable_count; slot++) {
        if (!(variables >> slot & 1))
            continue;

        struct expr_variable *variable = &compiler->variables[slot];

        variable->read |= op != OP_COUNT && op != OP_HAS && op != OP_IF;
        variable->counted |= op == OP_COUNT;
        variable->measured |= op == OP_LEN;
        variable->numbered |= op == OP_NUM;
        variable->dated |= op == OP_AGE;
    }
}

static enum expr_op op_for_types(enum expr_op op, const unsigned *types)
{
    if (op == OP_EQUAL && types[0] == EXPR_TEXT)
        return OP_TEXT_EQUAL;
    if (op == OP_UNEQUAL && types[0] == EXPR_TEXT)
        return OP_TEXT_UNEQUAL;
    return op;
}

/* Replaces the steps of the top operand with their value. */
static bool fold(struct compiler *compiler, struct text where)
{
    struct operand operand = compiler->stack[--compiler->height];

    compiler->steps[compiler->step_count].op = OP_END;

    double value = expr_run(&compiler->steps[operand.first_step], NULL, NULL);

    if (!isfinite(value))
        return lexer_fail(&compiler->lexer, where, "the result is too large");
    compiler->step_count = operand.first_step;
    return push_constant(compiler, value, operand.type);
}

bool emit_operation(struct compiler *compiler, const struct operation *operation, struct text where)
{
    struct operand *operands = &compiler->stack[compiler->height - operation->operand_count];
    const struct expr_step *last = &compiler->steps[compiler->step_count - 1];
    bool reads_clock = operation->op == OP_AGE;
    struct operand result = {.first_step = operands[0].first_step, .is_constant = !reads_clock};
    unsigned types[EXPR_MAX_OPERANDS] = {0};
    uint32_t variables = 0;

    for (unsigned i = 0; i < operation->operand_count; i++) {
        types[i] = operands[i].type;
        variables |= operands[i].variables;
        result.is_constant &= operands[i].is_constant;
    }
    result.type = operation->result_type(types);
    if (!result.type)
        return fail_on_types(compiler, operation, types, where);
    if (operation->op == OP_DIVIDE && last->op == OP_CONSTANT && last->value.number == 0)
        return lexer_fail(&compiler->lexer, where, "division by zero");

    note_uses(compiler, operation->op, variables);
    result.variables = result.type == EXPR_TEXT ? variables : 0;
    compiler->steps[compiler->step_count++] = (struct expr_step){
        .op = op_for_types(operation->op, types), .slot = compiler->scope->clock};
    if (reads_clock)
        compiler->expr->numbers_used |= 1ULL << compiler->scope->clock;
    compiler->height -= operation->operand_count - 1;
    operands[0] = result;
    return !result.is_constant || result.type == EXPR_TEXT || fold(compiler, where);
}
