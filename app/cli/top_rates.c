/* Rates, from the difference between two replies of /v1/status. */
#include <stdlib.h>

#include "base/leaders.h"
#include "cli/members.h"
#include "cli/top.h"

#define UNKNOWN (-1)

/* One value as it is now, and as it was. What was missing counts as 0. */
struct pair {
    json_t *now;
    json_t *earlier;
};

static struct pair member(struct pair pair, const char *name)
{
    return (struct pair){json_object_get(pair.now, name), json_object_get(pair.earlier, name)};
}

static struct pair item(struct pair pair, size_t index)
{
    return (struct pair){json_array_get(pair.now, index), json_array_get(pair.earlier, index)};
}

static double growth(struct pair pair)
{
    return MAX(json_number_value(pair.now) - json_number_value(pair.earlier), 0);
}

static struct pair statuses(const struct top *top)
{
    return (struct pair){top->status, top->earlier};
}

static double per_second(const struct top *top, double count)
{
    return top->earlier ? count * SECOND / (double)top->between : UNKNOWN;
}

static double quantile(struct pair latency, double part)
{
    struct pair buckets = member(latency, "within_seconds");
    double count = growth(member(latency, "count"));
    const char *bound;
    json_t *ignored;

    json_object_foreach (buckets.now, bound, ignored) {
        if (count > 0 && growth(member(buckets, bound)) >= part * count)
            return strtod(bound, NULL);
    }
    return UNKNOWN;
}

static struct service_rates rates_of(const struct top *top, struct pair service)
{
    struct pair requests = member(service, "requests");
    struct pair lanes = member(service, "lanes");
    struct pair latency = member(item(lanes, 0), "latency");
    double errors = 0;

    for (size_t i = 0; i < json_array_size(lanes.now); i++)
        errors += growth(member(member(item(lanes, i), "answers"), "5xx"));
    return (struct service_rates){
        .service = member_text(service.now, "service"),
        .main = per_second(top, growth(member(requests, "main"))),
        .quarantine = per_second(top, growth(member(requests, "quarantine"))),
        .rejected = per_second(top, growth(member(requests, "rejected"))),
        .errors = per_second(top, errors),
        .median_seconds = top->earlier ? quantile(latency, 0.5) : UNKNOWN,
        .p99_seconds = top->earlier ? quantile(latency, 0.99) : UNKNOWN,
    };
}

static double total_of(const struct service_rates *rates)
{
    return rates->main + rates->quarantine + rates->rejected;
}

static bool is_busier(const void *rates, const void *other)
{
    return total_of(rates) > total_of(other);
}

/* A gateway only ever adds to the end of its services, so the two replies agree on their places. */
size_t top_service_rates(const struct top *top, struct service_rates *rates, size_t most)
{
    struct pair services = member(statuses(top), "services");
    struct leaders busiest = LEADERS_IN(rates, most, is_busier);

    for (size_t i = 0; i < json_array_size(services.now); i++) {
        struct service_rates next = rates_of(top, item(services, i));

        if (*next.service || total_of(&next) > 0)
            leaders_offer(&busiest, &next);
    }
    return busiest.count;
}

double top_drop_rate(const struct top *top)
{
    struct pair drops = member(statuses(top), "drops");
    double count = 0;
    const char *reason;
    json_t *ignored;

    json_object_foreach (drops.now, reason, ignored)
        count += growth(member(drops, reason));
    return per_second(top, count);
}

double top_busiest_load(const struct top *top)
{
    struct pair workers = member(statuses(top), "workers");
    double busiest_ms = 0;

    for (size_t i = 0; i < json_array_size(workers.now); i++)
        busiest_ms = MAX(busiest_ms, growth(member(item(workers, i), "busy_ms")));
    return MIN(per_second(top, busiest_ms / 1000), 1);
}
