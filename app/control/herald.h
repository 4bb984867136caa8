/* Tells the world what the gateway did: in the decision log, and by webhook. */
#pragma once

#include <event2/event.h>
#include <jansson.h>

#include "control/record.h"
#include "policy/decisions.h"
#include "policy/listing.h"

struct herald;

/* Does nothing, cheaply, where the config asks for neither. */
struct herald *herald_open(const struct config *config, struct event_base *events,
                           struct error *error);

/* Says on standard error what could never be told. Accepts NULL. */
void herald_close(struct herald *herald);

/* Watches what rules do. The policy and the rings must last until herald_leave(), which empties the
 * rings. */
void herald_attend(struct herald *herald, struct policy *policy, struct decision_ring *const *rings,
                   size_t count);
void herald_leave(struct herald *herald);

/* A reload's three steps: see modules.c. */
bool herald_prepare(struct herald *herald, const struct config *config, struct error *error);
void herald_switch(struct herald *herald, const struct config *config);
void herald_tidy(struct herald *herald);

/* Moves a bounded number of decisions from the rings to the log. Call it before each merge. */
void herald_collect(struct herald *herald);

/* For what neither a worker nor a rule did. A release is dated by the listing's `due`. */
void herald_record(struct herald *herald, const struct record *record);
void herald_listed(struct herald *herald, const struct listing *listing);
void herald_released(struct herald *herald, const struct listing *listing);

void herald_reopen(struct herald *herald);

/* Whether a webhook call is under way. */
bool herald_is_calling(const struct herald *herald);

/* Adds its figures to `status`. */
void herald_describe(const struct herald *herald, json_t *status);
