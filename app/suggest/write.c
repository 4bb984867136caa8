/* A proposal as YAML and as JSON. Only patterns and addresses come from the input, and both are
 * plain ASCII by the time they get here. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/date.h"
#include "base/units.h"
#include "replay/phrase.h"
#include "suggest/proposal.h"

static struct phrase date_of(nanos moment)
{
    struct phrase date;
    struct writer writer = WRITER_ON(date.bytes);

    date_write(&writer, moment);
    writer_string(&writer);
    return date;
}

/* Without phrase_count()'s commas, as the figures of the config beside it are. */
static struct phrase count_of(uint64_t count, const char *noun)
{
    return phrase_of("%" PRIu64 " %s%s", count, noun, count == 1 ? "" : "s");
}

static double in_milliseconds(nanos duration)
{
    return (double)duration / MILLISECOND;
}

static void write_opening(FILE *out, const struct proposal *proposal)
{
    if (proposal->requests)
        fprintf(out, "# Fitted by `spillway suggest` to %s from %s%s,\n# %s to %s.\n",
                count_of(proposal->requests, "request").bytes, proposal->is_sampled ? "about " : "",
                count_of(proposal->clients, "client").bytes, date_of(proposal->first).bytes,
                date_of(proposal->last).bytes);
    else
        fputs("# `spillway suggest` found no requests, so nothing here is fitted to them.\n", out);
    if (proposal->tls_connections)
        fprintf(out,
                "# That includes %s, each counted as one request. TLS hides paths and\n"
                "# requests: an access log will give a better fit.\n",
                count_of(proposal->tls_connections, "TLS connection").bytes);
    fputs(
        "# Try changes with `spillway replay -c`. To run it, add links, and the service's listen\n"
        "# addresses and pools.\n\n"
        "services:\n"
        "  api: {}\n\n",
        out);
}

static void write_clients(FILE *out, const struct proposal *proposal)
{
    fputs("clients:\n  identify_by: [address]\n  profiles: [standard]\n", out);
    if (proposal->proxy_count)
        fputs(
            "  # These private addresses sent X-Forwarded-For. Keep those that are your proxies.\n"
            "  trusted_proxies:\n",
            out);
    for (size_t i = 0; i < proposal->proxy_count; i++)
        fprintf(out, "    - \"%s\"\n", address_string(&proposal->proxies[i]).bytes);
}

static void write_type(FILE *out, const struct proposed_type *type)
{
    fprintf(out, "  %s:  # %s", type->name, count_of(type->requests, "request").bytes);
    if (type->median != NEVER)
        fprintf(out, ", median %.10g ms", in_milliseconds(type->median));
    if (type->route.method)
        fprintf(out, "\n    match: {method: %s, path: \"%s\"}", type->route.method,
                type->route.pattern);
    fprintf(out, "\n    weight: %" PRIu32 "\n", type->weight);
}

static void write_types(FILE *out, const struct proposal *proposal)
{
    if (!proposal->type_count)
        return;
    fputs("\n# A request is of the first type that matches.\n", out);
    if (proposal->unit == NEVER)
        fputs("# The input has no measured times, so every weight is 1.\n", out);
    else
        fprintf(out,
                "# Weights come from measured times: 1 for each %.10g ms of a type's median.\n",
                in_milliseconds(proposal->unit));
    fputs("request_types:\n", out);
    for (size_t i = 0; i < proposal->type_count; i++)
        write_type(out, &proposal->types[i]);
}

static void write_profile(FILE *out, const struct proposal *proposal)
{
    fputc('\n', out);
    if (proposal->clients)
        fprintf(out,
                "# In its busiest minute the median client cost %" PRIu64 ",\n"
                "# and the busiest ordinary one %" PRIu64 ". The limit is at least %d times that,\n"
                "# with room for one more request of any type.\n",
                proposal->median_peak, proposal->ordinary_peak, PROPOSAL_HEADROOM);
    fprintf(out,
            "profiles:\n"
            "  standard:\n"
            "    window: %s\n"
            "    params: {limit: %" PRIu64 "}\n"
            "    rules:\n"
            "      - {when: cost > limit, then: quarantine, until: cost < limit / 2}\n\n"
            "quarantine: {min_stay: 1m}\n\n",
            duration_string(PROPOSAL_WINDOW).bytes, proposal->limit);
}

static void write_caught(FILE *out, const struct proposal *proposal)
{
    if (!proposal->caught_count) {
        fputs("# Nobody would have been caught.\n", out);
        return;
    }
    fprintf(out, "# Would have been caught: %s%s, with %s sent to quarantine.\n",
            proposal->has_more_caught ? "more than " : "",
            count_of(proposal->caught_count, "client").bytes,
            count_of(proposal->quarantined, "request").bytes);
    for (size_t i = 0; i < proposal->caught_count; i++) {
        const struct caught_client *client = &proposal->caught[i];

        fprintf(out, "#   %-24s %s, first at %s\n", phrase_client(&client->name).bytes,
                count_of(client->requests, "request").bytes, date_of(client->since).bytes);
    }
}

char *proposal_text(const struct proposal *proposal)
{
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);

    if (!out)
        return NULL;
    write_opening(out, proposal);
    write_clients(out, proposal);
    write_types(out, proposal);
    write_profile(out, proposal);
    write_caught(out, proposal);
    if (fclose(out) == 0)
        return text;
    free(text);
    return NULL;
}

static json_t *milliseconds_if_any(nanos duration)
{
    return duration == NEVER ? NULL : json_real(in_milliseconds(duration));
}

static json_t *describe_type(const struct proposed_type *type)
{
    return json_pack("{ss ss* ss* sI so* sI}", "name", type->name, "method", type->route.method,
                     "path", type->route.method ? type->route.pattern : NULL, "requests",
                     (json_int_t)type->requests, "median_ms", milliseconds_if_any(type->median),
                     "weight", (json_int_t)type->weight);
}

static json_t *describe_catch(const struct caught_client *client)
{
    return json_pack("{ss ss sI}", "client", phrase_client(&client->name).bytes, "since",
                     date_of(client->since).bytes, "requests", (json_int_t)client->requests);
}

json_t *proposal_describe(const struct proposal *proposal, const char *text)
{
    json_t *types = json_array();
    json_t *caught = json_array();

    for (size_t i = 0; i < proposal->type_count; i++)
        json_array_append_new(types, describe_type(&proposal->types[i]));
    for (size_t i = 0; i < proposal->caught_count; i++)
        json_array_append_new(caught, describe_catch(&proposal->caught[i]));
    return json_pack("{sI sI so so* sI sI sI so ss}", "requests", (json_int_t)proposal->requests,
                     "clients", (json_int_t)proposal->clients, "types", types, "unit_ms",
                     milliseconds_if_any(proposal->unit), "ordinary_peak",
                     (json_int_t)proposal->ordinary_peak, "limit", (json_int_t)proposal->limit,
                     "quarantined", (json_int_t)proposal->quarantined, "caught", caught, "config",
                     text);
}
