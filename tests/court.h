/* A real policy for tests: a config from YAML, its judges, and a clock that the test moves. */
#pragma once

#include "policy/oversight.h"

#define COURT_JUDGES 3

/* A config in which X-Tenant names the client, /heavy weighs 4, and `rules` are those of the one
 * profile, whose window is 16 s. */
#define COURT_CONFIG(rules) COURT_PROFILE("window: 16s, rules: [" rules "]")

/* The same with one profile that is given whole. */
#define COURT_PROFILE(profile)                                                                     \
    "services: {api: {}}\n"                                                                        \
    "clients: {identify_by: [\"header:X-Tenant\", address], profiles: [standard]}\n"               \
    "request_types: {heavy: {match: {path: /heavy}, weight: \"4\"}}\n"                             \
    "profiles: {standard: {" profile "}}\n"

/* For a test file whose court is called `court`. */
#define VERDICTS(count, ...) court_verdicts(&court, (struct visit){__VA_ARGS__}, count)

struct court {
    struct config *config;
    struct policy *policy;
    nanos now;
};

/* What is left out is judge 0, 192.0.2.1, no X-Tenant and "/". */
struct visit {
    size_t judge;
    const char *from;
    const char *tenant;
    const char *path;

    /* How it ends; what is left out is a 200 at once, with no body or report. */
    unsigned status;
    nanos takes;
    uint64_t bytes;
    const char *usage;  /* the value of Spillway-Usage */
    const char *timing; /* of Server-Timing */
};

void court_open(struct court *court, const char *yaml);
void court_close(struct court *court);

/* These three are safe on any thread that has the judge to itself. The last is the other two in
 * one. `ticket` may be NULL. */
struct verdict court_start_at(const struct court *court, struct visit visit, nanos now);
void court_end_at(const struct court *court, struct visit visit, struct ticket *ticket, nanos now);
struct verdict court_judge_at(const struct court *court, struct visit visit, nanos now);

/* The first letter of each verdict on `count` requests at `court->now`, such as "mmqq". It lasts
 * until the next call. */
struct text court_verdicts(const struct court *court, struct visit visit, size_t count);

/* Moves the clock on, and merges all that was counted. */
void court_wait(struct court *court, nanos duration);

struct client_name court_client(const char *name);
