#include "bench/bench.h"

#include <math.h>

#include "base/units.h"
#include "cli/command.h"
#include "cli/load.h"
#include "cli/table.h"

#define DEFAULT_SECONDS     5
#define MOST_SECONDS        3600
#define DEFAULT_CONNECTIONS 64
#define MOST_CONNECTIONS    2000000
#define MOST_CLIENTS        16000000

static const struct command_option option_seconds = {
    .name = "seconds",
    .value = "N",
    .help = "how long to measure (default: 5)",
};

static const struct command_option option_workers = {
    .name = "workers",
    .value = "N",
    .help = "how many workers (default: 1)",
};

static const struct command_option option_clients = {
    .name = "clients",
    .value = "N",
    .help = "how many names the requests take in turn (default: one a connection, or CAPTURE's)",
};

static const struct command_option option_connections = {
    .name = "connections",
    .value = "N",
    .help = "how many connections are open (default: 64)",
};

static const struct command_option option_requests = {
    .name = "requests-per-connection",
    .value = "N",
    .help = "replace a connection after this many (default: never)",
};

static const struct command_option option_sigv4 = {
    .name = "sigv4",
    .help = "sign every request, with a key for each client",
};

static const struct command_option option_body = {
    .name = "body-bytes",
    .value = "N",
    .help = "give each answer a body of this size, up to 1048576",
};

static const struct command_option option_syn_flood = {
    .name = "syn-flood",
    .help = "send only SYNs, and verify their cookies",
};

static const struct command_option option_bare = {
    .name = "bare",
    .help = "forward frames with no TCP or HTTP, to show what the ports alone cost",
};

/* Single frames have no shape, so it follows the reading of that. */
static bool read_traffic(const struct invocation *invocation, struct bench_plan *plan)
{
    const struct command_option *const shapers[] = {&option_clients, &option_connections,
                                                    &option_requests};
    bool is_flood = invocation_has(invocation, &option_syn_flood);
    bool is_bare = invocation_has(invocation, &option_bare);
    bool has_body = invocation_has(invocation, &option_body);
    bool is_signed = invocation_has(invocation, &option_sigv4);

    if ((invocation->operand_count || is_signed) + has_body + is_flood + is_bare > 1) {
        command_misuse(invocation,
                       "give only one of CAPTURE, --sigv4, --body-bytes, --syn-flood and --bare");
        return false;
    }
    for (size_t i = 0; (is_flood || is_bare) && i < COUNT_OF(shapers); i++) {
        if (invocation_has(invocation, shapers[i])) {
            command_misuse(invocation, "--%s opens no connections, so it takes no --%s",
                           is_bare ? option_bare.name : option_syn_flood.name, shapers[i]->name);
            return false;
        }
    }
    if (is_bare && plan->workers > 1) {
        command_misuse(invocation, "--bare runs one worker, not %zu", plan->workers);
        return false;
    }
    plan->traffic = is_flood ? BENCH_SYNS : is_bare ? BENCH_BARE : BENCH_REQUESTS;
    if (plan->traffic != BENCH_REQUESTS)
        plan->shape = (struct load_shape){0};
    return true;
}

static bool read_duration(const struct invocation *invocation, nanos *duration)
{
    const char *value = invocation_value(invocation, &option_seconds);
    char *end = NULL;
    double seconds = value ? strtod(value, &end) : DEFAULT_SECONDS;

    if ((end && *end) || !(seconds >= 0.001 && seconds <= MOST_SECONDS)) {
        command_misuse(invocation, "--seconds takes a number from 0.001 to %d, not \"%s\"",
                       MOST_SECONDS, value);
        return false;
    }
    *duration = (nanos)(seconds * SECOND);
    return true;
}

static bool read_plan(const struct invocation *invocation, struct bench_plan *plan)
{
    uint64_t workers = 1;
    uint64_t connections = DEFAULT_CONNECTIONS;
    uint64_t clients = 0;
    uint64_t requests = 0;

    if (!read_duration(invocation, &plan->duration) ||
        !invocation_number(invocation, &option_workers, 1, WIRE_MAX_QUEUES, &workers) ||
        !invocation_number(invocation, &option_connections, 1, MOST_CONNECTIONS, &connections) ||
        !invocation_number(invocation, &option_clients, 1, MOST_CLIENTS, &clients) ||
        !invocation_number(invocation, &option_requests, 0, UINT32_MAX, &requests))
        return false;
    plan->workers = workers;
    plan->replaces_clients = clients > 0;
    plan->shape.connections = (uint32_t)connections;
    plan->shape.clients = (uint32_t)(clients ? clients : connections);
    plan->shape.requests_per_connection = (uint32_t)requests;
    return read_traffic(invocation, plan);
}

static uint64_t per_second(uint64_t count, nanos time)
{
    return (uint64_t)llround((double)count * SECOND / (double)MAX(time, 1));
}

static uint64_t percent_of_run(const struct bench_result *result, nanos time)
{
    return (uint64_t)llround(100 * (double)time / (double)result->elapsed);
}

static bool read_signing(const struct invocation *invocation, struct bench_plan *plan)
{
    plan->signs = invocation_has(invocation, &option_sigv4);
    if (!plan->signs)
        return true;
    if (invocation->operand_count || invocation_has(invocation, &option_config_optional))
        command_misuse(invocation, "--sigv4 has a policy and requests of its own, so it takes "
                                   "neither -c nor a CAPTURE");
    else if (plan->shape.clients > SIGNER_MOST_CLIENTS)
        command_misuse(invocation, "--sigv4 has keys for at most %d clients; set --clients",
                       SIGNER_MOST_CLIENTS);
    else
        return true;
    return false;
}

static json_t *describe(const struct bench_plan *plan, const struct bench_result *result)
{
    double seconds = (double)result->elapsed / SECOND;
    const struct {
        const char *name;
        uint64_t value;
    } counts[] = {
        {"requests_per_second", per_second(result->answers, result->elapsed)},
        {"requests_per_busy_second", per_second(result->answers, result->worker_busy)},
        {"requests", result->answers},
        {"quarantined", result->quarantined},
        {"rejected", result->rejected},
        {"errors", result->errors},
        {"workers", plan->workers},
        {"connections", plan->shape.connections},
        {"clients", plan->shape.clients},
        {"p50_us", result->p50_us},
        {"p99_us", result->p99_us},
        {"worker_busy_percent", percent_of_run(result, result->worker_busy)},
        {"generator_busy_percent", percent_of_run(result, result->generator_busy)},
        {"merge_busy_percent", percent_of_run(result, result->merge_busy)},
        {"worker_backlog", result->worker_backlog},
        {"generator_backlog", result->generator_backlog},
        {"merges", result->merges},
        {"merge_mean_ns", result->merge_busy / MAX(result->merges, 1)},
        {"merge_gap_max_us", result->longest_merge_gap / MICROSECOND},
        {"open_connections", result->open_connections},
        {"accounts", result->accounts},
        {"unaccounted", result->unaccounted},
        {"resident_bytes", result->resident_bytes},
    };
    json_t *reply = json_object();

    for (size_t i = 0; i < COUNT_OF(counts); i++)
        json_object_set_new(reply, counts[i].name, json_integer((json_int_t)counts[i].value));
    if (plan->mix)
        json_object_set_new(reply, "sampled_requests", json_integer(plan->mix->count));
    if (plan->mix || plan->shape.body_bytes) {
        uint64_t bits_per_second = per_second(8 * result->body_bytes, result->elapsed);

        json_object_set_new(reply, "body_bytes", json_integer((json_int_t)result->body_bytes));
        json_object_set_new(reply, "body_bits_per_second",
                            json_integer((json_int_t)bits_per_second));
    }
    json_object_set_new(reply, "seconds", json_real(seconds));
    return reply;
}

static json_int_t count_in(const json_t *reply, const char *key)
{
    return json_integer_value(json_object_get(reply, key));
}

static void add_effort(struct table *table, const json_t *reply)
{
    table_add(table, "workers");
    table_add(table, "%lld, %lld%% busy; the generator %lld%%", count_in(reply, "workers"),
              count_in(reply, "worker_busy_percent"), count_in(reply, "generator_busy_percent"));
    table_add(table, "backlog");
    table_add(table, "%lld frames wait for the workers, %lld for the generator",
              count_in(reply, "worker_backlog"), count_in(reply, "generator_backlog"));
    table_add(table, "merges");
    table_add(table, "%lld%% of the generator's core, at most %lld us apart",
              count_in(reply, "merge_busy_percent"), count_in(reply, "merge_gap_max_us"));
    table_add(table, "memory");
    table_add(table, "%lld MiB, with %lld connections and %lld accounts",
              count_in(reply, "resident_bytes") >> 20, count_in(reply, "open_connections"),
              count_in(reply, "accounts"));
}

static void print_text(const json_t *reply, const char *unit)
{
    struct table table = {.column_count = 2};

    table_add(&table, "rate");
    table_add(&table, "%lld %s a second", count_in(reply, "requests_per_second"), unit);
    table_style(&table, STYLE_BOLD);
    if (count_in(reply, "body_bytes")) {
        table_add(&table, "bodies");
        table_add(&table, "%.2f Gbit/s", (double)count_in(reply, "body_bits_per_second") / 1e9);
    }
    table_add(&table, "answers");
    table_add(&table, "%lld verified in %.1f s: %lld from quarantine, %lld rejected",
              count_in(reply, "requests"), json_real_value(json_object_get(reply, "seconds")),
              count_in(reply, "quarantined"), count_in(reply, "rejected"));
    table_add(&table, "errors");
    table_add(&table, "%lld", count_in(reply, "errors"));
    table_add(&table, "latency");
    table_add(&table, "%lld us median, %lld us at p99", count_in(reply, "p50_us"),
              count_in(reply, "p99_us"));
    if (count_in(reply, "connections")) {
        table_add(&table, "load");
        table_add(&table, "%lld connections, %lld clients", count_in(reply, "connections"),
                  count_in(reply, "clients"));
    }
    if (count_in(reply, "sampled_requests")) {
        table_add(&table, "mix");
        table_add(&table, "%lld requests from the capture", count_in(reply, "sampled_requests"));
    }
    add_effort(&table, reply);
    table_finish(&table, stdout);
}

static enum command_status report(const struct invocation *invocation,
                                  const struct bench_plan *plan, const struct bench_result *result)
{
    json_t *reply = describe(plan, result);

    if (result->shares_cores)
        command_warn("there are too few cores, so threads took turns on them");
    if (invocation_has(invocation, &option_json))
        terminal_write_json(stdout, reply);
    else
        print_text(reply, plan->traffic == BENCH_SYNS ? "SYNs" : "requests");
    json_decref(reply);
    return result->errors ? command_fail("some answers were wrong or missing") : COMMAND_DONE;
}

static enum command_status measure(const struct invocation *invocation, struct bench_plan *plan)
{
    struct playback inputs = {invocation->operands, invocation->operand_count,
                              .warn = command_pass_warning};
    struct bench_result result;
    struct error error;
    struct mix *mix = NULL;
    uint64_t body_bytes = 0;

    if (!invocation_number(invocation, &option_body, 1, LOAD_MAX_BODY_BYTES, &body_bytes))
        return COMMAND_MISUSED;
    plan->shape.body_bytes = (uint32_t)body_bytes;
    if (inputs.path_count) {
        mix = mix_read(&inputs, &error);
        if (!mix)
            return command_fail("%s", error.message);
        plan->mix = mix;
        plan->replaces_clients |= !mix->clients;
        if (!plan->replaces_clients)
            plan->shape.clients = mix->clients;
    }

    enum command_status status = bench_run(plan, &result, &error)
                                     ? report(invocation, plan, &result)
                                     : command_fail("%s", error.message);

    mix_free(mix);
    return status;
}

static enum command_status run_bench(const struct invocation *invocation)
{
    const char *path = invocation_value(invocation, &option_config_optional);
    struct bench_plan plan = {0};
    struct error error;

    if (!read_plan(invocation, &plan) || !read_signing(invocation, &plan))
        return COMMAND_MISUSED;

    struct config *config = path ? config_load(path, CONFIG_OFFLINE, &error) : NULL;

    if (path && !config)
        return command_fail("%s", error.message);
    plan.policy = config;

    enum command_status status = measure(invocation, &plan);

    config_free(config);
    return status;
}

const struct command command_bench = {
    .name = "bench",
    .summary = "Measure the gateway on in-memory ports",
    .details =
        "Simulated clients and servers run on one core, and the workers of `run` on the\n"
        "next ones. Every answer is verified. Of a configuration it takes the policy and the\n"
        "limits; the links, pools and cores are its own. With a CAPTURE or an access log,\n"
        "the requests, their clients and the sizes of their answers are a sample of its own.",
    .operands = "[CAPTURE]",
    .most_operands = 1,
    .options = {&option_config_optional, &option_seconds, &option_workers, &option_clients,
                &option_connections, &option_requests, &option_sigv4, &option_body,
                &option_syn_flood, &option_bare, &option_json},
    .run = run_bench,
};
