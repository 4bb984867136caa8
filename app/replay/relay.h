/* Carries parcels of bytes from one thread to another, in order and within bounded memory. They
 * travel in batches, so the two threads seldom meet. */
#pragma once

#include "base/common.h"

#define RELAY_BATCH_BYTES (128 << 10)
#define RELAY_BATCHES     16

/* False where this process has one processor, and a second thread could only add work. */
bool relay_is_worthwhile(void);

/* NULL when the memory cannot be had. */
struct relay *relay_create(void);

/* Accepts NULL. Neither thread may be using it. */
void relay_destroy(struct relay *relay);

/* The sender's. Returns room for the next parcel, aligned to eight bytes, to be filled before the
 * sender's next call. Waits while the relay is full. NULL if the receiver has left or memory is
 * short. */
void *relay_add(struct relay *relay, size_t size);

/* The sender's last call. */
void relay_close(struct relay *relay);

/* The receiver's. Waits for the next parcel, which holds until the next call. NULL once the relay
 * is closed and empty. */
void *relay_take(struct relay *relay);

/* The receiver's last call, if it stops early. */
void relay_leave(struct relay *relay);
