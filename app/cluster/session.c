#include "cluster/session.h"

#include <stdio.h>

#include "base/printable.h"
#include "cluster/credentials.h"

#define TIMEOUT_MS       2000 /* for connecting, for a write, and for JetStream's answers */
#define STORING_MS       10000
#define FLUSH_MS         500
#define PING_INTERVAL_MS 1000
#define UNANSWERED_PINGS 2
#define MOST_CAUSE_BYTES 255

/* libnats leads its text with "(file:line): ". */
static struct text without_place(const char *detail)
{
    const char *end = *detail == '(' ? strstr(detail, "): ") : NULL;

    return text_of(end ? end + strlen("): ") : detail);
}

static struct text printable_start(struct text text)
{
    struct text rest = text;

    while (rest.length && printable_length(rest))
        rest = text_skip(rest, printable_length(rest));
    return text_between(text.bytes, rest.bytes);
}

/* `detail` may be NULL, or quote whatever the server has said. */
static bool fail(struct error *error, const char *doing, natsStatus status, const char *detail)
{
    struct text cause = printable_start(without_place(detail ? detail : ""));

    if (!cause.length || cause.length > MOST_CAUSE_BYTES)
        cause = text_of(natsStatus_GetText(status));
    return error_set(error, "%s: %.*s", doing, TEXT_ARGS(cause));
}

static bool check(natsStatus status, const char *doing, struct error *error)
{
    natsStatus last = NATS_OK;
    const char *detail = status == NATS_OK ? NULL : nats_GetLastError(&last);

    return status == NATS_OK || fail(error, doing, status, last == status ? detail : NULL);
}

static void on_message(natsConnection *connection, natsSubscription *subscription, natsMsg *message,
                       void *context)
{
    const struct nats_session *session = context;
    struct text body = {natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message)};

    (void)connection;
    (void)subscription;
    session->deliver(session->context, PARCEL_FOR_SITE, TEXT(""), body);
    natsMsg_Destroy(message);
}

static void on_fault(natsConnection *connection, natsSubscription *subscription, natsStatus status,
                     void *context)
{
    struct nats_session *session = context;

    (void)connection;
    (void)subscription;
    atomic_store_explicit(&session->late_fault, status, memory_order_relaxed);
}

static void on_not_stored(jsCtx *jetstream, jsPubAckErr *fault, void *context)
{
    struct nats_session *session = context;

    (void)jetstream;
    (void)fault;
    atomic_store_explicit(&session->has_lost_entry, true, memory_order_relaxed);
}

/* libnats does not reconnect for us: it would send stale messages, and a new server may lack the
 * bucket. */
static natsStatus set_options(struct nats_session *session, const char *url, natsOptions *options)
{
    char name[SESSION_SUBJECT_BYTES];

    snprintf(name, sizeof name, "spillway %s/%s", session->config->site, session->config->name);

    const natsStatus results[] = {
        natsOptions_SetURL(options, url),
        natsOptions_SetName(options, name),
        natsOptions_SetAllowReconnect(options, false),
        natsOptions_SetNoEcho(options, true),
        natsOptions_SetTimeout(options, TIMEOUT_MS),
        natsOptions_SetWriteDeadline(options, TIMEOUT_MS),
        natsOptions_SetPingInterval(options, PING_INTERVAL_MS),
        natsOptions_SetMaxPingsOut(options, UNANSWERED_PINGS),
        natsOptions_SetErrorHandler(options, on_fault, session),
    };

    for (size_t i = 0; i < COUNT_OF(results); i++) {
        if (results[i] != NATS_OK)
            return results[i];
    }
    return NATS_OK;
}

/* Some of libnats's texts quote the URL. */
static bool connect_to(struct nats_session *session, const struct config_nats *server,
                       natsOptions *options, struct error *error)
{
    natsStatus status = set_options(session, server->url, options);
    bool has_secret = strcmp(server->url, server->shown) != 0;

    if (status == NATS_OK)
        status = natsConnection_Connect(&session->connection, options);
    if (status != NATS_OK && has_secret && status != NATS_SSL_ERROR)
        return fail(error, "cannot connect", status, NULL);
    return check(status, "cannot connect", error);
}

static bool subscribe(struct nats_session *session, struct error *error)
{
    const struct config_cluster *config = session->config;

    snprintf(session->subjects[PARCEL_FOR_SITE], SESSION_SUBJECT_BYTES, "%s.site.%s",
             config->bucket, config->site);
    snprintf(session->subjects[PARCEL_FOR_ALL], SESSION_SUBJECT_BYTES, "%s.all", config->bucket);
    for (size_t i = 0; i < COUNT_OF(session->subjects); i++) {
        if (!check(natsConnection_Subscribe(&session->subscriptions[i], session->connection,
                                            session->subjects[i], on_message, session),
                   "cannot subscribe", error))
            return false;
    }
    return true;
}

static bool open_bucket(struct nats_session *session, struct error *error)
{
    jsOptions options;
    kvConfig settings;

    jsOptions_Init(&options);
    options.Wait = TIMEOUT_MS;
    options.PublishAsync.ErrHandler = on_not_stored;
    options.PublishAsync.ErrHandlerClosure = session;
    kvConfig_Init(&settings);
    settings.Bucket = session->config->bucket;
    settings.Description = "Spillway's quarantines, suspensions and releases";
    settings.TTL = BULLETIN_LIFETIME; /* in nanoseconds, whatever libnats's header says */
    settings.Replicas = (int)session->config->replicas;

    natsStatus status =
        natsConnection_JetStream(&session->jetstream, session->connection, &options);

    if (status == NATS_OK)
        status = js_KeyValue(&session->bucket, session->jetstream, settings.Bucket);
    if (status == NATS_NOT_FOUND)
        status = js_CreateKeyValue(&session->bucket, session->jetstream, &settings);
    if (status == NATS_NO_RESPONDERS || status == NATS_TIMEOUT)
        return error_set(error, "JetStream does not answer; start nats-server with -js, and let "
                                "this user publish to $JS.API.>");
    return check(status, "cannot open the bucket", error);
}

bool nats_session_open(struct nats_session *session, const struct config_nats *server,
                       struct error *error)
{
    natsOptions *options = NULL;

    atomic_store_explicit(&session->late_fault, NATS_OK, memory_order_relaxed);
    atomic_store_explicit(&session->has_lost_entry, false, memory_order_relaxed);

    bool is_connected = check(natsOptions_Create(&options), "cannot start libnats", error) &&
                        credentials_apply(session->config, options, error) &&
                        connect_to(session, server, options, error);

    natsOptions_Destroy(options);
    return is_connected && subscribe(session, error) && open_bucket(session, error);
}

void nats_session_close(struct nats_session *session)
{
    natsConnection_Close(session->connection);
    kvWatcher_Destroy(session->watcher);
    kvStore_Destroy(session->bucket);
    jsCtx_Destroy(session->jetstream);
    for (size_t i = 0; i < COUNT_OF(session->subscriptions); i++) {
        natsSubscription_Destroy(session->subscriptions[i]);
        session->subscriptions[i] = NULL;
    }
    natsConnection_Destroy(session->connection);
    session->watcher = NULL;
    session->bucket = NULL;
    session->jetstream = NULL;
    session->connection = NULL;
}

bool nats_session_watch(struct nats_session *session, struct error *error)
{
    kvWatcher_Destroy(session->watcher);
    session->watcher = NULL;
    return check(kvStore_WatchAll(&session->watcher, session->bucket, NULL),
                 "cannot read the bucket", error);
}

static bool is_sound(struct nats_session *session, struct error *error)
{
    natsStatus late = atomic_load_explicit(&session->late_fault, memory_order_relaxed);

    if (natsConnection_IsClosed(session->connection))
        return error_set(error, "the connection was lost");
    if (atomic_load_explicit(&session->has_lost_entry, memory_order_relaxed))
        return error_set(error, "the bucket did not take an entry; it may be full or gone");
    return late == NATS_OK || fail(error, "the connection has failed", late, NULL);
}

static void deliver_entry(const struct nats_session *session, kvEntry *entry)
{
    struct text value = TEXT("");

    if (kvEntry_Operation(entry) == kvOp_Put && kvEntry_ValueLen(entry) > 0)
        value = (struct text){kvEntry_Value(entry), (size_t)kvEntry_ValueLen(entry)};
    session->deliver(session->context, PARCEL_ENTRY, text_of(kvEntry_Key(entry)), value);
    kvEntry_Destroy(entry);
}

enum session_wait nats_session_wait(struct nats_session *session, nanos patience,
                                    struct error *error)
{
    kvEntry *entry = NULL;
    natsStatus status = kvWatcher_Next(&entry, session->watcher, (int64_t)(patience / MILLISECOND));

    if (entry)
        deliver_entry(session, entry);
    if (!is_sound(session, error) ||
        (status != NATS_TIMEOUT && !check(status, "cannot read the bucket", error)))
        return SESSION_HAS_FAILED;
    if (status == NATS_TIMEOUT)
        return SESSION_IS_IDLE;
    return entry ? SESSION_HAS_DELIVERED : SESSION_HAS_CAUGHT_UP;
}

/* kvStore_Put() would hold up everything else for a round trip, so this writes to the bucket's
 * stream as it does, but without waiting. */
static natsStatus store(struct nats_session *session, const struct parcel *parcel)
{
    char subject[SESSION_SUBJECT_BYTES + BULLETIN_KEY_BYTES];
    jsPubOptions options = {.MaxWait = STORING_MS};
    natsMsg *message = NULL;

    snprintf(subject, sizeof subject, "$KV.%s.%s", session->config->bucket, parcel->key.bytes);

    natsStatus status =
        natsMsg_Create(&message, subject, NULL, parcel->body.bytes, (int)parcel->body.length);

    if (status == NATS_OK && !parcel->body.length)
        status = natsMsgHeader_Set(message, "KV-Operation", "DEL");
    if (status == NATS_OK)
        status = js_PublishMsgAsync(session->jetstream, &message, &options);
    natsMsg_Destroy(message);
    return status;
}

bool nats_session_send(struct nats_session *session, const struct parcel *parcel,
                       struct error *error)
{
    natsStatus status =
        parcel->kind == PARCEL_ENTRY
            ? store(session, parcel)
            : natsConnection_Publish(session->connection, session->subjects[parcel->kind],
                                     parcel->body.bytes, (int)parcel->body.length);

    return status == NATS_OK || (is_sound(session, error) && check(status, "cannot send", error));
}

void nats_session_flush(struct nats_session *session)
{
    js_PublishAsyncComplete(session->jetstream, &(jsPubOptions){.MaxWait = FLUSH_MS});
}
