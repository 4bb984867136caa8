/* The part of a compiled config that says which requests are heavy, and which are traced. */
#pragma once

#include "base/nanos.h"
#include "base/text.h"

#define CONFIG_MAX_COMPONENTS      16 /* of one type, `total` included */
#define CONFIG_MAX_COMPONENT_BYTES 63

#define CONFIG_TOTAL         0 /* the index of `total`, which every type has */
#define CONFIG_LIMIT_LEARNED 0

struct config_component {
    struct text name;
    nanos limit; /* or CONFIG_LIMIT_LEARNED; NEVER if its time does not count */
    bool counts_errors;
};

enum heavy_need {
    NEED_NUMBER,
    NEED_MAJORITY,
    NEED_ALL,
};

struct config_heavy {
    struct config_component components[CONFIG_MAX_COMPONENTS];
    size_t component_count;
    bool learns_all; /* also of the components that only the servers name */
    bool counts_all_errors;
    enum heavy_need need;
    unsigned need_number;
};

struct config_tracing {
    double sample;   /* the share of requests that are tied to their spans */
    nanos wait;      /* for spans, after a request has ended */
    uint32_t traces; /* requests that are remembered meanwhile */
    bool restarts;   /* no trace goes on from a client */
    bool is_on;      /* some type has a use for spans */
};

/* Whether it looks at more than the wire shows. */
static inline bool heavy_reads_reports(const struct config_heavy *heavy)
{
    return heavy->learns_all || heavy->component_count > 1;
}

/* Printable ASCII, and not too long. */
bool component_name_is_valid(struct text name);
