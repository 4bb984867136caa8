/* Every metric, and where `status` has it. No label names a client: there is no bound on those. */
#include "control/metrics.h"

/* clang-format off */
#define COUNTER(stem, text, ...)  {stem "_total", "counter", text, .sources = __VA_ARGS__}
#define GAUGE(stem, text, ...)    {stem, "gauge", text, .sources = __VA_ARGS__}
#define AT(place)                 {.path = (place)}
#define WITH(label, value, place) {.path = (place), .labels = #label "=\"" #value "\""}
/* clang-format on */

#define IN_MILLISECONDS .per_unit = 1e3
#define IN_MICROSECONDS .per_unit = 1e6

#define LANES   "services.[service].lanes.[lane]."
#define SERVERS "servers.[service,pool,server=address]."
#define QUEUES  "queues.[service,lane,pool]."
#define WORKERS "workers.[worker=#]."

const struct metric metric_table[] = {
    GAUGE("uptime_seconds", "Time since the gateway started.", {AT("uptime_seconds")}),
    GAUGE("draining", "1 while the gateway finishes its requests in order to stop.",
          {AT("?state=draining")}),
    COUNTER("reloads", "Reloads of the config.",
            {WITH(result, done, "reloads.done"), WITH(result, failed, "reloads.failed")}),
    GAUGE("reload_failing", "1 if the last reload was refused.", {AT("reloads.?fault")}),

    COUNTER("requests", "Requests that were judged.",
            {AT("services.[service].requests.{verdict}")}),
    COUNTER("answers", "Answers to forwarded requests, with the gateway's own 502, 503 and 504.",
            {AT(LANES "answers.{code}")}),
    {
        .name = "answer_latency_seconds",
        .type = "histogram",
        .help = "Time from forwarding a request to the head of its answer.",
        .sources = {{LANES "latency.within_seconds.{le}", .suffix = "_bucket"},
                    {LANES "latency.sum_seconds", .suffix = "_sum"},
                    {LANES "latency.count", .suffix = "_count"}},
    },
    COUNTER("events", "What happened to requests and connections.", {AT("events.{event}")}),
    COUNTER("drops", "Frames that were thrown away.", {AT("drops.{reason}")}),

    GAUGE("listed_clients", "Clients in quarantine, or suspended.",
          {WITH(list, quarantine, "accounting.quarantined"),
           WITH(list, suspensions, "accounting.suspended")}),
    GAUGE("rule_waiting_requests", "Requests in the queues of rules.", {AT("accounting.waiting")}),
    GAUGE("capacity_load_ratio", "The part of a service's capacity that main has been given.",
          {AT("capacity.[service].load")}),
    COUNTER("heavy_requests", "Requests that passed their type's limits on time.",
            {AT("heavy.[type].heavy")}),
    COUNTER("proofs", "Requests to services that prove their users.",
            {WITH(result, valid, "access.valid"), WITH(result, invalid, "access.invalid")}),

    GAUGE("table_entries", "Entries in use.",
          {WITH(table, clients, "accounting.clients"),
           WITH(table, quarantine, "accounting.quarantined"),
           WITH(table, connections, "connections.clients"), WITH(table, buffers, "buffers.held")}),
    GAUGE("table_capacity", "Entries that there is room for.",
          {WITH(table, clients, "accounting.capacity"),
           WITH(table, quarantine, "accounting.capacity"),
           WITH(table, connections, "connections.limit"), WITH(table, buffers, "buffers.limit")}),
    COUNTER("table_full", "Times that a table of the accounting had no room.",
            {WITH(table, clients, "accounting.clients_full"),
             WITH(table, quarantine, "accounting.quarantine_full"),
             WITH(table, ledger, "accounting.ledger_full"),
             WITH(table, queues, "accounting.queue_full"),
             WITH(table, memos, "accounting.memos_full"),
             WITH(table, motions, "accounting.motions_full"),
             WITH(table, tickets, "accounting.tickets_full")}),
    COUNTER("uncounted_requests", "Requests that were judged but not counted.",
            {AT("accounting.uncounted")}),
    COUNTER("merges", "Merges of the workers' counts.", {AT("accounting.merges")}),
    GAUGE("merge_lag_seconds", "How long the oldest count waited for the last merge.",
          {AT("accounting.merge_lag_us")}, IN_MICROSECONDS),
    GAUGE("merge_lag_max_seconds", "The longest that any count has waited for a merge.",
          {AT("accounting.merge_lag_max_us")}, IN_MICROSECONDS),

    COUNTER("worker_busy_seconds", "Time in turns that had work. Its rate is the worker's load.",
            {AT(WORKERS "busy_ms")}, IN_MILLISECONDS),
    COUNTER("worker_requests", "Requests that a worker judged.", {AT(WORKERS "requests")}),
    COUNTER("worker_frames", "Frames that a worker received, sent, or handed to another.",
            {WITH(way, in, WORKERS "frames_in"), WITH(way, out, WORKERS "frames_out"),
             WITH(way, handed_off, WORKERS "frames_handed_off")}),
    GAUGE("link_up", "1 if the link's device has a carrier.", {AT("links.[link=name].up")}),
    COUNTER("mirror_events", "What became of a mirror's frames.", {AT("mirror.{event}")}),

    GAUGE("server_state", "1 for the state that a server is in.",
          {WITH(state, up, SERVERS "?state=up"), WITH(state, down, SERVERS "?state=down"),
           WITH(state, ejected, SERVERS "?state=ejected"),
           WITH(state, draining, SERVERS "?state=draining"),
           WITH(state, drained, SERVERS "?state=drained")}),
    COUNTER("server_ejections", "Times that a server was set aside for its failures.",
            {AT(SERVERS "ejections")}),
    GAUGE("server_active_requests", "Requests under way at a server.", {AT(SERVERS "active")}),
    GAUGE("server_connections", "Open connections to a server.", {AT(SERVERS "connections")}),
    COUNTER("server_requests", "Requests sent to a server.", {AT(SERVERS "requests")}),
    COUNTER("server_connect_failures", "Failed attempts to connect to a server.",
            {AT(SERVERS "connect_failures")}),
    GAUGE("pool_waiting_requests", "Requests in a pool's queue.", {AT(QUEUES "waiting")}),
    GAUGE("pool_queue_capacity", "The length of a pool's queue.", {AT(QUEUES "queue")}),

    GAUGE("tls_connections", "Open connections whose TLS ends here.", {AT("tls.connections")}),
    GAUGE("tls_waiting_handshakes", "Handshakes that wait for the budget.",
          {AT("tls.handshakes_waiting")}),
    COUNTER("tls_handshake_seconds", "Time that workers spent on handshakes.",
            {AT("tls.handshake_ms")}, IN_MILLISECONDS),

    GAUGE("cluster_connected", "1 while this box has NATS, and 0 while it goes on alone.",
          {AT("cluster.?state=connected")}),
    GAUGE("cluster_neighbours", "Other boxes of this site that are being heard.",
          {AT("cluster.neighbours")}),
    GAUGE("cluster_shared_clients", "Clients whose usage is being added up over the site.",
          {AT("cluster.shared_clients")}),
    COUNTER("cluster_bytes", "Payload of messages to and from NATS.",
            {WITH(direction, out, "cluster.bytes_sent"),
             WITH(direction, in, "cluster.bytes_received")}),
    COUNTER("cluster_faults", "Messages and entries that were refused, or found no room.",
            {AT("cluster.faults.{fault}")}),

    COUNTER("records_written", "Records that reached their log or webhook.",
            {WITH(outlet, decisions, "decisions.written"), WITH(outlet, audit, "audit.written"),
             WITH(outlet, webhooks, "webhooks.delivered")}),
    COUNTER("records_dropped", "Records that there was no room for.",
            {WITH(outlet, decisions, "decisions.dropped"), WITH(outlet, audit, "audit.dropped"),
             WITH(outlet, webhooks, "webhooks.dropped"), WITH(outlet, usage, "access.unmetered")}),
    GAUGE("log_failing", "1 if a log cannot be written.",
          {WITH(outlet, decisions, "decisions.?fault"), WITH(outlet, audit, "audit.?fault")}),
    GAUGE("store_failing", "1 if changes cannot be stored.", {AT("store.?fault")}),
    GAUGE("store_pending_changes", "Changes that wait for the disk.", {AT("store.pending")}),
    COUNTER("webhook_failures", "Webhook calls that were given up.", {AT("webhooks.failed")}),
    COUNTER("api_unauthorised", "Calls to control.listen without the token.",
            {AT("api.unauthorised")}),
    GAUGE("capture_running", "1 while frames are being captured.", {AT("capture.running")}),
};

const size_t metric_count = COUNT_OF(metric_table);
