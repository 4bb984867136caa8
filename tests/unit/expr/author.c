#include "author.h"

#include <math.h>

#define NOW 1000000000

enum binding {
    BIND_OR,
    BIND_AND,
    BIND_NOT,
    BIND_COMPARISON,
    BIND_SUM,
    BIND_PRODUCT,
    BIND_SIGN
};

/* A text, with what each function makes of it. NAN stands for the default. */
static const struct sample {
    const char *bytes; /* NULL: missing */
    double length, items, number, age;
} samples[] = {
    {NULL, 0, 0, NAN, NAN},
    {"", 0, 0, NAN, NAN},
    {"a, ,\xc3\xa9", 5, 2, NAN, NAN},
    {"-2.5", 4, 1, -2.5, NOW + 2.5},
    {"1e999", 5, 1, INFINITY, 0},
    {"999999000000", 12, 1, 999999000000, 1000},
    {"2001-09-09T02:46:00+01:00", 25, 1, NAN, 40},
    {"Sun, 09 Sep 2001 01:45:40 GMT", 29, 2, NAN, 60},
};

static const struct amount {
    const char *spelling;
    double value;
} amounts[AUTHOR_UNITS][4] = {
    [AUTHOR_NUMBER] = {{"0", 0}, {"1", 1}, {"2.5", 2.5}, {"limit", 6}},
    [AUTHOR_DURATION] = {{"0s", 0}, {"500ms", 0.5}, {"2s", 2}, {"1h30m", 5400}},
    [AUTHOR_SIZE] = {{"0B", 0}, {"3B", 3}, {"2KB", 2000}, {"1MiB", 1048576}},
};

static const struct expr_symbol symbols[] = {
    {.name = "cost", .type = EXPR_NUMBER, .id = AUTHOR_NUMBER},
    {.name = "cpu", .type = EXPR_DURATION, .id = AUTHOR_DURATION},
    {.name = "bytes", .type = EXPR_SIZE, .id = AUTHOR_SIZE},
    {.name = "flag", .type = EXPR_BOOLEAN, .id = AUTHOR_FLAG},
    {.name = "host", .type = EXPR_TEXT, .id = 0},
    {.name = "query", .type = EXPR_TEXT, .id = 1, .key = EXPR_KEY_EXACT},
    {.name = "json", .type = EXPR_TEXT, .id = 2, .key = EXPR_KEY_PATH},
};

const struct expr_scope author_scope = {
    .symbols = symbols,
    .symbol_count = COUNT_OF(symbols),
    .constants = &(const struct expr_constant){{"limit", 5}, EXPR_NUMBER, 6},
    .constant_count = 1,
    .has_clock = true,
    .clock = AUTHOR_CLOCK,
};

static bool write_condition(struct author *author, int depth, enum binding context);
static double write_quantity(struct author *author, enum author_unit unit, int depth,
                             enum binding context);

static unsigned pick(struct author *author, unsigned count)
{
    return (unsigned)random_below(&author->random, count);
}

static void say(struct author *author, const char *words)
{
    writer_add(&author->source, text_of(words));
}

/* Only where precedence calls for it, so that the parser's is put to the test. */
static void bracket(struct author *author, enum binding own, enum binding context, const char *sign)
{
    if (own < context)
        say(author, sign);
}

static const char *bytes_of(const struct sample *sample)
{
    return sample->bytes ? sample->bytes : "";
}

static const struct sample *write_text(struct author *author, int depth)
{
    unsigned choice = pick(author, AUTHOR_TEXTS + 1 + (depth > 0));

    if (choice < AUTHOR_TEXTS) {
        say(author, (const char *[]){"host", "query.a-b", "json.a.'b.c'"}[choice]);
        return author->samples[choice];
    }
    if (choice == AUTHOR_TEXTS) {
        const struct sample *literal = &samples[1 + pick(author, COUNT_OF(samples) - 1)];

        say(author, "'");
        say(author, literal->bytes);
        say(author, "'");
        return literal;
    }
    say(author, "if(");
    bool first = write_condition(author, depth - 1, BIND_OR);
    say(author, ",");
    const struct sample *a = write_text(author, depth - 1);
    say(author, ",");
    const struct sample *b = write_text(author, depth - 1);
    say(author, ")");
    return first ? a : b;
}

static double write_leaf(struct author *author, enum author_unit unit)
{
    const struct amount *amount = &amounts[unit][pick(author, COUNT_OF(amounts[0]))];
    bool is_measure = pick(author, 2);

    say(author, is_measure ? symbols[unit].name : amount->spelling);
    return is_measure ? author->numbers[unit] : amount->value;
}

static double work_out(char sign, double a, double b)
{
    double result = sign == '+' ? a + b : a - b;

    if (sign == '*')
        result = a * b;
    if (sign == '/' && a == 0)
        result = 0;
    else if (sign == '/')
        result = b == 0 ? a * INFINITY : a / b;
    return isnan(result) ? INFINITY : result;
}

static double write_arithmetic(struct author *author, enum author_unit unit, int depth,
                               enum binding context)
{
    char sign = "+-*/"[pick(author, 4)];
    enum binding own = sign == '+' || sign == '-' ? BIND_SUM : BIND_PRODUCT;
    enum author_unit units[2] = {unit, unit};

    if (sign == '*')
        units[pick(author, 2)] = AUTHOR_NUMBER;
    else if (sign == '/' && unit == AUTHOR_NUMBER)
        units[0] = units[1] = pick(author, AUTHOR_UNITS);
    else if (sign == '/')
        units[1] = AUTHOR_NUMBER;

    bracket(author, own, context, "(");
    double a = write_quantity(author, units[0], depth, own);
    writer_add_char(&author->source, sign);
    double b = write_quantity(author, units[1], depth, own + 1);
    bracket(author, own, context, ")");
    return work_out(sign, a, b);
}

static double write_choice(struct author *author, enum author_unit unit, int depth)
{
    unsigned choice = pick(author, 3);
    bool is_if = choice == 2;

    say(author, (const char *[]){"min(", "max(", "if("}[choice]);
    bool first = is_if && write_condition(author, depth, BIND_OR);
    say(author, is_if ? "," : "");
    double value = write_quantity(author, unit, depth, BIND_OR);
    do {
        say(author, ",");
        double next = write_quantity(author, unit, depth, BIND_OR);
        value = (double[]){fmin(value, next), fmax(value, next), first ? value : next}[choice];
    } while (!is_if && !pick(author, 4));
    say(author, ")");
    return value;
}

static double write_reading(struct author *author, enum author_unit unit, int depth)
{
    bool is_age = unit != AUTHOR_SIZE && pick(author, 2);

    say(author, is_age ? "age(" : "num(");
    const struct sample *text = write_text(author, depth);
    say(author, ",");
    double otherwise = write_quantity(author, unit, depth, BIND_OR);
    say(author, ")");
    double value = is_age ? text->age : text->number;
    return isnan(value) ? otherwise : value;
}

static double write_tally(struct author *author, int depth)
{
    unsigned choice = pick(author, 3);
    double value;

    say(author, (const char *[]){"len(", "count(", "log2("}[choice]);
    if (choice == 2)
        value = log2(fmax(write_quantity(author, AUTHOR_NUMBER, depth, BIND_OR), 1));
    else
        value = choice ? write_text(author, depth)->items : write_text(author, depth)->length;
    say(author, ")");
    return value;
}

static double write_quantity(struct author *author, enum author_unit unit, int depth,
                             enum binding context)
{
    unsigned choice = depth ? pick(author, 10) : 9;

    if (choice < 4)
        return write_arithmetic(author, unit, depth - 1, context);
    if (choice < 6)
        return write_choice(author, unit, depth - 1);
    if (choice == 6)
        return write_reading(author, unit, depth - 1);
    if (choice == 7) {
        say(author, "-");
        return -write_quantity(author, unit, depth - 1, BIND_SIGN);
    }
    if (choice == 8 && unit == AUTHOR_NUMBER)
        return write_tally(author, depth - 1);
    return write_leaf(author, unit);
}

static bool write_comparison(struct author *author, int depth)
{
    static const char *const signs[] = {"==", "!=", "<", "<=", ">", ">="};
    enum author_unit unit = pick(author, AUTHOR_UNITS + 1);

    if (unit == AUTHOR_UNITS) {
        bool wants_unequal = pick(author, 2);
        const char *left = bytes_of(write_text(author, depth));

        say(author, signs[wants_unequal]);
        return (strcmp(left, bytes_of(write_text(author, depth))) != 0) == wants_unequal;
    }

    unsigned choice = pick(author, COUNT_OF(signs));
    double a = write_quantity(author, unit, depth, BIND_SUM);
    say(author, signs[choice]);
    double b = write_quantity(author, unit, depth, BIND_SUM);
    return (bool[]){(a == b), (a != b), (a < b), (a <= b), (a > b), (a >= b)}[choice];
}

static bool write_condition(struct author *author, int depth, enum binding context)
{
    unsigned choice = pick(author, depth ? 9 : 6);

    if (choice < 4)
        return write_comparison(author, depth);
    if (choice == 4) {
        say(author, "flag");
        return author->numbers[AUTHOR_FLAG] != 0;
    }
    if (choice == 5) {
        say(author, "has(");
        bool is_present = write_text(author, depth)->bytes;
        say(author, ")");
        return is_present;
    }
    if (choice == 8) {
        say(author, "not ");
        return !write_condition(author, depth - 1, BIND_NOT);
    }

    enum binding own = choice == 6 ? BIND_OR : BIND_AND;

    bracket(author, own, context, "(");
    bool a = write_condition(author, depth - 1, own);
    say(author, own == BIND_OR ? " or " : " and ");
    bool b = write_condition(author, depth - 1, own + 1);
    bracket(author, own, context, ")");
    return own == BIND_OR ? a || b : a && b;
}

struct author author_start(uint64_t seed, struct writer source)
{
    static const double measures[] = {0, 0.5, 1, 2, 3, 6, 2000, INFINITY};
    struct author author = {.random = {seed}, .source = source};

    for (size_t unit = 0; unit < AUTHOR_UNITS; unit++)
        author.numbers[unit] = measures[pick(&author, COUNT_OF(measures))];
    author.numbers[AUTHOR_FLAG] = pick(&author, 2);
    author.numbers[AUTHOR_CLOCK] = NOW;
    for (size_t id = 0; id < AUTHOR_TEXTS; id++)
        author.samples[id] = &samples[pick(&author, COUNT_OF(samples))];
    return author;
}

double author_write_number(struct author *author, int depth)
{
    return write_quantity(author, AUTHOR_NUMBER, depth, BIND_OR);
}

bool author_write_condition(struct author *author, int depth)
{
    return write_condition(author, depth, BIND_OR);
}

struct expr_text author_text(const struct author *author, unsigned id)
{
    const struct sample *sample = author->samples[id];

    return (struct expr_text){text_of(bytes_of(sample)), (uint32_t)sample->items,
                              sample->bytes != NULL, false};
}
