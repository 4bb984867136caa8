/* Reads `Spillway-Usage: cpu=12, disk_ops=3, cost=5`. */
#include "policy/ticket.h"

#include <math.h>

#include "expr/expr.h"

/* Digits with an optional fraction and exponent, as servers' own formatting writes them. It stops
 * at `most` rather than wrap. False for anything else, a negative number included. */
static bool read_amount(struct text text, double most, double *amount)
{
    double scale = 0; /* of the next digit, once past the point */
    size_t at = 0;

    for (*amount = 0; at < text.length; at++) {
        char c = text.bytes[at];

        if (c == '.' && !scale)
            scale = 1;
        else if (!ascii_is_digit(c))
            break;
        else if (scale)
            *amount += (c - '0') / (scale *= 10);
        else
            *amount = *amount * 10 + (c - '0');
    }
    if (at == (scale != 0) && scale <= 1)
        return false;
    if (at < text.length) {
        struct text exponent = text_skip(text, at + 1);
        bool is_negative = text_starts_with(exponent, TEXT("-"));
        uint64_t power;

        exponent = text_skip(exponent, is_negative || text_starts_with(exponent, TEXT("+")));
        if (ascii_lower(text.bytes[at]) != 'e' || !text_to_unsigned(exponent, 308, &power))
            return false;
        *amount = is_negative ? *amount / pow(10, (double)power) : *amount * pow(10, (double)power);
    }
    *amount = MIN(*amount, most);
    return true;
}

static uint64_t add_up_to(uint64_t sum, double amount, uint64_t most)
{
    return MIN(sum + (uint64_t)ceil(amount), most);
}

/* Items that repeat add up, as when each layer of a server adds a line of its own. One that cannot
 * be read is passed over, so the estimate stands. */
static void read_item(struct usage_report *report, struct text item)
{
    struct text name = text_trim(text_cut(&item, '='));
    double amount;

    if (!read_amount(text_trim(item), USAGE_MOST_AMOUNT, &amount))
        return;
    if (text_equal_nocase(name, TEXT("cpu")))
        report->cpu = add_up_to(report->cpu, round(amount * MILLISECOND), USAGE_MOST_CPU);
    else if (text_equal_nocase(name, TEXT("disk_ops")))
        report->disk_ops = add_up_to(report->disk_ops, amount, USAGE_MOST_AMOUNT);
    else if (text_equal_nocase(name, TEXT("disk_bytes")))
        report->disk_bytes = add_up_to(report->disk_bytes, amount, USAGE_MOST_AMOUNT);
    else if (text_equal_nocase(name, TEXT("cost")))
        report->cost = (uint32_t)MAX(add_up_to(report->cost, amount, EXPR_MAX_WEIGHT), 1);
}

void ticket_read_field(struct ticket *ticket, struct text name, struct text value)
{
    if (!text_equal_nocase(name, TEXT("Spillway-Usage")))
        return;
    while (value.length)
        read_item(&ticket->report, text_cut(&value, ','));
}

static OUT_OF_LINE void read_reports(struct ticket *ticket, const struct http_head *answer)
{
    for (size_t i = 0; i < answer->field_count; i++) {
        if (answer->fields[i].kind == HTTP_FIELD_SPILLWAY)
            ticket_read_field(ticket, answer->fields[i].name, answer->fields[i].value);
    }
}

void ticket_read_answer(struct ticket *ticket, const struct http_head *answer)
{
    if (UNLIKELY(answer->kinds & HTTP_KIND_BIT(HTTP_FIELD_SPILLWAY)))
        read_reports(ticket, answer);
}
