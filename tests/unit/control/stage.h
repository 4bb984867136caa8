/* A real control loop in a directory of its own. The test is its data plane. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "../cli/shell.h"
#include "control/control.h"
#include "court.h"

struct stage {
    struct court court;
    char directory[32];
    char socket[64];
    struct control *control;
    struct fleet *fleet; /* which has no servers */
    pthread_t thread;
    atomic_bool is_draining;
    atomic_bool is_busy; /* requests are under way */
};

extern struct stage stage;

/* Makes the directory and the policy, with `more` added to the config. */
void stage_prepare(const char *more);
void stage_remove(void);

/* These two prepare and remove too, and run the loop on a thread in between. */
void stage_start(const char *more);
void stage_stop(void);

/* In place of stage_start(), with another policy. */
void stage_start_with(const char *policy);

/* Runs the loop on this thread. */
void stage_serve(void);

/* Sends a raw request and returns the whole answer, which lasts until the next call. */
struct text stage_ask(const char *request_line, const char *body);

/* Judges requests as a worker would, then waits until the control loop has them. Returns what
 * court_verdicts() does. */
struct text stage_visit(const char *tenant, size_t count);

#define SPILLWAY(line) shell_run(&command_spillway, "--socket %s %s", stage.socket, line)
