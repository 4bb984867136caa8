/* The body of a usage message: what one box has counted under one profile. Amounts are its own
 * totals for a step, never differences, so a report may be lost or repeated at no cost. */
#pragma once

#include "cluster/wire.h"
#include "expr/scopes.h"
#include "usage/usage.h"

#define REPORT_MEASURES    RULE_CLIENTS /* those before it are plain sums */
#define REPORT_MOST_AMOUNT (1ULL << 52)
#define REPORT_LINE_BYTES                                                                          \
    (CLIENT_NAME_BYTES + (4 + WINDOW_STEPS * REPORT_MEASURES) * (size_t)WIRE_NUMBER_BYTES)

struct report_head {
    char profile[LISTING_NAME_SIZE];
    enum profile_per per;
    nanos step_length;
    uint64_t measures; /* a bit for each enum rule_number that a row holds */
    uint64_t step;     /* the current one, on the sender's clock */
    nanos started;     /* likewise; nothing was counted before */
};

struct report_line {
    struct client_name client;
    enum profile_per per;
    uint32_t generation; /* when it changes, the totals have started over */
    uint16_t ages;       /* bit N: there is a row for N steps ago */
    uint64_t amounts[WINDOW_STEPS][REPORT_MEASURES]; /* by age and enum rule_number */
};

void report_add_head(struct writer *writer, const struct report_head *head);
void report_add_line(struct writer *writer, const struct report_head *head,
                     const struct report_line *line);
void report_read_head(struct wire_reader *reader, struct report_head *head);
void report_read_line(struct wire_reader *reader, const struct report_head *head,
                      struct report_line *line);
