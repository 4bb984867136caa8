/* What systemd is told. Without it, these do nothing. */
#pragma once

#include "base/common.h"
#include "base/nanos.h"

struct supervisor {
    nanos interval; /* between signs of life; 0 if nobody waits for them */
    nanos next_sign;
};

void supervisor_tell_ready(struct supervisor *supervisor);
void supervisor_tell_stopping(void);

static inline bool supervisor_wants_sign(const struct supervisor *supervisor, nanos now)
{
    return supervisor->interval && now >= supervisor->next_sign;
}

void supervisor_give_sign(struct supervisor *supervisor, nanos now);
