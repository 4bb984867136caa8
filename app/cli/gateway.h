/* Calls the API of a running gateway, found by --socket, else by SPILLWAY_SOCKET,
 * else where a config puts it by default. */
#pragma once

#include <jansson.h>

#include "cli/command.h"

/* Makes a call and prints the reply: as it came under --json, else through `print`. If there is no
 * gateway, or it refuses, says why.
 *
 * The arguments go in the body of a POST, and else in the query. They are names and values in turn,
 * up to a NULL name; a NULL value is left out. `arguments` may be NULL. */
enum command_status gateway_ask(const struct invocation *invocation, const char *method,
                                const char *path, const char *const *arguments,
                                void (*print)(const json_t *reply));

/* The same for a POST whose arguments are not all text. */
enum command_status gateway_post(const struct invocation *invocation, const char *path,
                                 const json_t *body, void (*print)(const json_t *reply));

/* Makes such a call, and returns the reply for the caller to drop, or NULL. */
json_t *gateway_fetch(const struct invocation *invocation, const char *method, const char *path,
                      const char *const *arguments, struct error *error);

/* For a GET whose answer goes on. Returns a socket at the start of its body, or -1. */
int gateway_open_stream(const struct invocation *invocation, const char *path,
                        const char *const *arguments, struct error *error);
