/* Reads what an answer reports: `Spillway-Usage: cpu=12, disk_ops=3, cost=5`, and its timings. */
#include "policy/ticket.h"

#include <math.h>

#include "base/units.h"
#include "expr/expr.h"

static uint64_t add_up_to(uint64_t sum, double amount, uint64_t most)
{
    return MIN(sum + (uint64_t)ceil(amount), most);
}

/* Rules write times and sizes with units, so the servers' authors do too. */
static bool read_amount(struct text name, struct text text, double *amount)
{
    nanos time;
    uint64_t bytes;

    if (amount_parse(text, USAGE_MOST_AMOUNT, amount))
        return true;
    if (text_equal_nocase(name, TEXT("cpu")) && duration_parse(text, &time))
        *amount = (double)MIN(time, USAGE_MOST_CPU) / MILLISECOND;
    else if (text_equal_nocase(name, TEXT("disk_bytes")) && size_parse(text, &bytes))
        *amount = (double)MIN(bytes, USAGE_MOST_AMOUNT);
    else
        return false;
    return true;
}

/* Items that repeat add up, as when each layer of a server adds a line of its own. One that cannot
 * be read is passed over, so the estimate stands. */
static void read_item(struct usage_report *report, struct text item)
{
    struct text name = text_trim(text_cut(&item, '='));
    double amount;

    if (!read_amount(name, text_trim(item), &amount))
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
    if (ticket->stopwatch.yardstick)
        stopwatch_read_field(&ticket->stopwatch, name, value);
    if (!text_equal_nocase(name, TEXT("Spillway-Usage")))
        return;
    while (value.length) {
        for (struct text items = text_cut(&value, ','); items.length;)
            read_item(&ticket->report, text_cut(&items, ';'));
    }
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
    if (UNLIKELY(ticket->stopwatch.yardstick))
        stopwatch_read_answer(&ticket->stopwatch, answer);
}
