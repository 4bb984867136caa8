/* A thread that keeps a session with NATS, and makes another whenever one fails. The control loop
 * only trades mailbags with it. */
#pragma once

#include "base/error.h"
#include "cluster/mailbag.h"

struct uplink;

/* It keeps a copy of `config`, and its threads run on `core`. It fails for a file that cannot be
 * used. */
struct uplink *uplink_open(const struct config_cluster *config, unsigned core, struct error *error);

/* Sends what it has been given, and `last`, if it can at once. Accepts NULL. */
void uplink_close(struct uplink *uplink, struct mailbag *last);

/* Hands over `outgoing` unless too much waits already, and fills `incoming` if that is empty. It
 * never waits: if the thread is in the way, it does neither. */
void uplink_trade(struct uplink *uplink, struct mailbag *outgoing, struct mailbag *incoming);

/* Has the whole bucket delivered again. */
void uplink_read_again(struct uplink *uplink);

/* Messages that found the mailbag full. */
uint64_t uplink_dropped(const struct uplink *uplink);
