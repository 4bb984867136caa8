/* Calls the API of a running gateway, found by --socket, else by SPILLWAY_SOCKET,
 * else where a config puts it by default. */
#pragma once

#include <jansson.h>

#include "cli/command.h"

#define GATEWAY_TIMEOUT_SECONDS 10

struct gateway_call {
    const char *method;
    const char *target;
    const json_t *body;                 /* or NULL */
    void (*print)(const json_t *reply); /* as text, on standard output */
};

/* Makes the call and prints the reply: as it came under --json, else through `print`. If there is
 * no gateway, or it refuses, says why. */
enum command_status gateway_show(const struct invocation *invocation,
                                 const struct gateway_call *call);
