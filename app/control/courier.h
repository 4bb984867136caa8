/* Single HTTP POSTs of JSON, through libcurl on the control loop. Nothing here blocks. */
#pragma once

#include <event2/event.h>

#include "base/error.h"
#include "base/nanos.h"

struct courier;

/* Belongs to the caller, and stays in place until it has ended or been cancelled. */
struct errand {
    void (*ended)(struct errand *errand);
    void *transfer; /* the courier's own; NULL unless it is under way */

    /* Set when it ends. */
    unsigned status;   /* of the answer; 0 if there was none */
    const char *fault; /* then why, as a constant */
    nanos retry_after; /* as the answer asks, or 0 */
};

/* An errand that takes longer than `timeout` ends without an answer. */
struct courier *courier_create(struct event_base *events, nanos timeout, struct error *error);

/* No errand may be under way. Accepts NULL. */
void courier_destroy(struct courier *courier);

/* `body` must outlive the errand. False when memory is short. */
bool courier_send(struct courier *courier, struct errand *errand, const char *url,
                  const char *body);

void courier_cancel(struct courier *courier, struct errand *errand);
