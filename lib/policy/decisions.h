/* The requests that a worker acted on, on their way to the decision log: a ring with one producer
 * and one consumer, neither of which ever waits. */
#pragma once

#include "policy/policy.h"

#define DECISION_RING_SLOTS     4096
#define DECISION_METHOD_BYTES   32
#define DECISION_HOST_BYTES     256
#define DECISION_TARGET_BYTES   1024
#define DECISION_RESOURCE_BYTES 1024

struct decision {
    nanos time; /* on the judges' clock */
    struct endpoint source;
    struct endpoint destination;
    struct verdict verdict;

    /* For the audit log alone. */
    const struct config *config; /* that the verdict points into */
    unsigned status;
    uint32_t cost;
    nanos duration;

    /* These follow each other in `texts`. One that was too long ends with "...". */
    uint16_t method_length;
    uint16_t host_length;
    uint16_t target_length;
    uint16_t server_name_length;
    uint16_t resource_length; /* 0 where the target shows it */
    char texts[DECISION_METHOD_BYTES + 2 * DECISION_HOST_BYTES + DECISION_TARGET_BYTES +
               DECISION_RESOURCE_BYTES];
};

struct decision_ring;

/* NULL when the memory cannot be had. decision_ring_destroy() accepts that. */
struct decision_ring *decision_ring_create(int node);
void decision_ring_destroy(struct decision_ring *ring);

/* For the worker. A decision that finds the ring full is counted, and dropped. */
RARE void decision_ring_add(struct decision_ring *ring, const struct verdict *verdict,
                            const struct http_request *request, struct text server_name,
                            const struct endpoint *source, const struct endpoint *destination,
                            nanos now);

/* Likewise, but one that finds the ring full is only refused. */
bool decision_ring_offer(struct decision_ring *ring, const struct decision *decision);

/* For the control core: the oldest, or NULL. It stays until decision_ring_pop(). */
const struct decision *decision_ring_peek(struct decision_ring *ring);
void decision_ring_pop(struct decision_ring *ring);

uint64_t decision_ring_dropped(const struct decision_ring *ring);

/* Sets all but the time and the verdict. `request` is NULL for TLS that is not read here. */
void decision_note(struct decision *decision, const struct http_request *request,
                   struct text server_name, const struct endpoint *source,
                   const struct endpoint *destination);

/* After decision_note(): keeps a long target from hiding the resource. `type` may be NULL. */
void decision_note_resource(struct decision *decision, const struct http_request *request,
                            const struct config_type *type);

/* Empty unless it was noted. */
struct text decision_resource(const struct decision *decision);

/* Sets the method, host and target alone, as views into `decision`. */
void decision_recall(const struct decision *decision, struct http_request *request);

struct text decision_server_name(const struct decision *decision);
