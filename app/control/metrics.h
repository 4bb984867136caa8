/* Prometheus's text format, made from the reply to /v1/status, so that the two cannot disagree. */
#pragma once

#include <event2/buffer.h>
#include <jansson.h>

#include "base/common.h"

#define METRICS_CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"
#define METRIC_MAX_SOURCES   8

/* `path` leads from the status to the values, by steps with dots between them:
 *
 *   name            that member
 *   {label}         each member of an object, with its name as the label
 *   [a,label=b,c=#] each item of an array, labelled with its members a and b, and its index
 *   ?name           1 if there is such a member, else 0
 *   ?name=text      1 if that member is that text, else 0
 *
 * A path that leads nowhere gives no sample. */
struct metric_source {
    const char *path;
    const char *labels; /* that all its samples have, as they are written; or NULL */
    const char *suffix; /* of the name, in a histogram; or NULL */
};

struct metric {
    const char *name; /* after "spillway_" */
    const char *type;
    const char *help;
    struct metric_source sources[METRIC_MAX_SOURCES];
    double per_unit; /* 1000 if `status` has milliseconds; 0 for 1 */
};

extern const struct metric metric_table[];
extern const size_t metric_count;

void metric_write(const struct metric *metric, json_t *status, struct evbuffer *out);
