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

/* The same for a call with text for its arguments, which go in the body of a POST and else in the
 * query. They are names and values in turn, up to a NULL name; a NULL value is left out. */
enum command_status gateway_ask(const struct invocation *invocation, const char *method,
                                const char *path, const char *const *arguments,
                                void (*print)(const json_t *reply));

/* Makes such a call, and returns the reply for the caller to drop, or NULL. `arguments` may be
 * NULL. */
json_t *gateway_fetch(const struct invocation *invocation, const char *method, const char *path,
                      const char *const *arguments, struct error *error);

/* For a GET whose answer goes on. Returns a socket at the start of its body, or -1. */
int gateway_open_stream(const struct invocation *invocation, const char *path,
                        const char *const *arguments, struct error *error);
