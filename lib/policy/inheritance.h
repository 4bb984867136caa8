/* What the files of a succession share. */
#pragma once

#include "base/exchange.h"
#include "policy/state.h"
#include "policy/succession.h"

PRINTF_LIKE(2, 3) void succession_note(struct succession *succession, const char *format, ...);

/* inherit_orders.c: keys, params, assignments and additions to the lists. */
bool inherit_orders(struct succession *succession, struct error *error);

/* inherit_counts.c. Planning fills in `transcripts` and `followers`. */
void inherit_plan_books(struct succession *succession);
void inherit_counts(struct succession *succession, nanos now);

/* Keeps the charges that a family of the heir goes on with. Returns how many those are. */
uint8_t inherit_charges(const struct succession *succession, struct charge *charges, uint8_t count);

/* inherit_listings.c. The first is false once it has no more to do ahead of the second. */
bool inherit_some_listings(struct succession *succession, nanos now);
void inherit_listings(struct succession *succession, nanos now);

/* inherit_lessons.c: tunings, learned limits and dossiers. */
void inherit_lessons(const struct succession *succession);

/* inherit_reading(), less any charge to a tenant or account that the client no longer has. */
void inherit_debtor(const struct policy *policy, struct debtor *debtor);

/* The heir's yardstick, if timings that were taken for `old` mean the same by it; else NULL. */
const struct yardstick *inherit_yardstick(const struct succession *succession,
                                          const struct yardstick *old);

/* inherit_tickets.c */
void inherit_tickets(const struct succession *succession, struct judge *judge, struct judge *heir,
                     nanos now);

/* Makes a reading from under another config point into this policy's. A service or type that is
 * gone gives way to the one that takes whatever matches no other. */
void inherit_reading(const struct policy *policy, struct reading *reading);
