/* What `top` knows, and what its parts do with it. */
#pragma once

#include <jansson.h>

#include "base/error.h"
#include "base/nanos.h"
#include "policy/client.h"

enum top_pane {
    TOP_CLIENTS,
    TOP_QUARANTINE,
    TOP_PANES,
};

enum top_mode {
    TOP_WATCHING,
    TOP_EXPLAINING,
    TOP_ASKING_STAY,
    TOP_ASKING_RELEASE,
};

struct top_list {
    json_t *rows; /* each has a `client` */
    size_t total;
    size_t selected;
};

struct top {
    json_t *status;       /* NULL while the gateway is away */
    json_t *earlier;      /* NULL until there have been two of one run */
    nanos between;        /* those two */
    struct error trouble; /* why it is away */
    struct top_list lists[TOP_PANES];

    enum top_pane pane;
    enum top_mode mode;
    char client[CLIENT_TEXT_SIZE]; /* whom the mode is about: rows move while one reads */
    char typed[16];
    char *explanation;
    size_t scroll;
    struct error notice;
};

/* top_rates.c. Rates are for each second, and negative until they are known. */
struct service_rates {
    const char *service;
    double main;
    double quarantine;
    double rejected;
    double errors;
    double median_seconds; /* bounds, from the histogram of main; negative with no answers */
    double p99_seconds;
};

/* Fills in up to `most`, busiest first, and returns how many. */
size_t top_service_rates(const struct top *top, struct service_rates *rates, size_t most);
double top_drop_rate(const struct top *top);
double top_busiest_load(const struct top *top);

/* top_screen.c. It keeps `scroll` within the text. */
void top_prepare_colours(void);
void top_draw(struct top *top);
