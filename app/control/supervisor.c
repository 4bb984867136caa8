#include "control/supervisor.h"

#include <systemd/sd-daemon.h>

#define SIGNS_PER_TIMEOUT 4

void supervisor_tell_ready(struct supervisor *supervisor)
{
    uint64_t timeout_us;

    if (sd_watchdog_enabled(0, &timeout_us) > 0)
        supervisor->interval = timeout_us * MICROSECOND / SIGNS_PER_TIMEOUT;
    sd_notify(0, "READY=1");
}

void supervisor_tell_stopping(void)
{
    sd_notify(0, "STOPPING=1");
}

void supervisor_give_sign(struct supervisor *supervisor, nanos now)
{
    supervisor->next_sign = now + supervisor->interval;
    sd_notify(0, "WATCHDOG=1");
}
