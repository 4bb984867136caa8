/* One worker's records for the audit log. Each is opened at its request's verdict, and goes into a
 * ring when the request has ended. If the ring is full it is either dropped and counted, or held
 * back; while any is held back, no more are opened. */
#pragma once

#include "policy/decisions.h"

struct audit_trail;

/* `capacity` is how many may be open at once. NULL when the memory cannot be had, which
 * audit_trail_destroy() accepts. */
struct audit_trail *audit_trail_create(uint32_t capacity, bool holds_back, int node);
void audit_trail_destroy(struct audit_trail *trail);

/* For the worker. NULL if it is behind. */
struct decision *audit_trail_open(struct audit_trail *trail);
void audit_trail_close(struct audit_trail *trail, struct decision *record);

/* Gives back an open record that is not to be written. */
void audit_trail_discard(struct audit_trail *trail, struct decision *record);

/* Changes what it was made with. */
void audit_trail_hold_back(struct audit_trail *trail, bool holds_back);

/* Counts a request that was refused, and for which no record could be opened. */
void audit_trail_count_refusal(struct audit_trail *trail);

/* Moves on what was held back. False if some is left. */
bool audit_trail_catch_up(struct audit_trail *trail);

/* For the control core. */
struct decision_ring *audit_trail_ring(const struct audit_trail *trail);

/* Whether every record that was closed before this call has been taken from the ring, or dropped.
 */
bool audit_trail_is_clear(struct audit_trail *trail);

struct audit_figures {
    uint64_t unfinished; /* open, or held back */
    uint64_t dropped;
    uint64_t refused;
};

struct audit_figures audit_trail_figures(const struct audit_trail *trail);
