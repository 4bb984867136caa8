#include "tls/session.h"

#include <openssl/err.h>
#include <stdlib.h>

#include "base/printable.h"

/* Every attempt to renegotiate draws an alert, which a client that does not read would pile up. */
#define MOST_UNASKED_BYTES 1024

static struct tls_session *session_of(struct tcp_filter *filter)
{
    return CONTAINER_OF(filter, struct tls_session, records.filter);
}

static void leave_unfinished(struct tls_session *session)
{
    session->engine->unfinished_count -= list_is_linked(&session->unfinished_link);
    list_remove(&session->unfinished_link);
}

/* Returns false. */
static bool give_up(struct tls_session *session, enum tls_event reason)
{
    tls_count(session->engine, reason);
    session->stage = TLS_BROKEN;
    ERR_clear_error();
    return false;
}

static bool write_record(struct tls_session *session, struct stream *plain)
{
    size_t length = MIN(plain->length, TLS_MAX_PLAIN_BYTES);
    const char *bytes = plain->first->bytes;

    if (length > plain->first->length) {
        chunks_copy(plain->first, 0, length, session->engine->record);
        bytes = session->engine->record;
    }
    if (SSL_write(session->ssl, bytes, (int)length) <= 0)
        return false;
    stream_drop(session->records.buffers, plain, length);
    return true;
}

static bool encode(struct tcp_filter *filter, struct stream *plain, bool is_last)
{
    struct tls_session *session = session_of(filter);
    bool is_written = true;

    if (session->stage != TLS_OPEN) {
        stream_clear(session->records.buffers, plain);
        return true;
    }
    while (is_written && plain->length)
        is_written = write_record(session, plain);
    if (is_written && is_last)
        is_written = SSL_shutdown(session->ssl) >= 0;
    if (!is_written)
        ERR_clear_error();
    return is_written;
}

static void release(struct tcp_filter *filter)
{
    struct tls_session *session = session_of(filter);

    leave_unfinished(session);
    counter_add(&session->engine->sessions, -1);
    SSL_free(session->ssl);
    OPENSSL_free((char *)session->user.bytes);
    free(session);
}

bool tls_session_start(struct tls_engine *engine, struct tcp *tcp,
                       const struct config_service *service, struct text server_name)
{
    static const struct tcp_filter_kind kind = {encode, release};
    struct tls_session *session = calloc(1, sizeof *session + server_name.length);

    if (!session)
        return false;
    session->records.filter.kind = &kind;
    session->records.buffers = &engine->stack->net->buffers;
    session->engine = engine;
    session->service = service;
    memcpy(session->server_name_bytes, server_name.bytes, server_name.length);
    session->server_name = (struct text){session->server_name_bytes, server_name.length};
    counter_add(&engine->sessions, 1);
    tcp_filter_attach(engine->stack, tcp, &session->records.filter);
    return true;
}

static bool begin(struct tls_session *session)
{
    struct tls_engine *engine = session->engine;
    SSL_CTX *context = tls_engine_context(engine, session->service);

    session->ssl = context ? SSL_new(context) : NULL;

    BIO *bio = session->ssl ? BIO_new(engine->streams) : NULL;

    if (!bio)
        return false;
    BIO_set_data(bio, &session->records);
    BIO_set_init(bio, true);
    SSL_set_bio(session->ssl, bio, bio);
    SSL_set_accept_state(session->ssl);
    list_append(&engine->unfinished, &session->unfinished_link);
    engine->unfinished_count++;
    return true;
}

/* It goes into a field for the server, which must read the same name from there. */
static bool is_fit_for_a_name(struct text name)
{
    return name.length && name.length <= TLS_MAX_COMMON_NAME_BYTES &&
           text_trim(name).length == name.length && printable_throughout(name);
}

/* Empty unless the subject has exactly one. Else it is for OPENSSL_free(). */
static struct text common_name(const X509 *certificate)
{
    const X509_NAME *subject = X509_get_subject_name(certificate);
    int index = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
    unsigned char *bytes = NULL;

    if (index < 0 || X509_NAME_get_index_by_NID(subject, NID_commonName, index) >= 0)
        return (struct text){0};

    int length =
        ASN1_STRING_to_UTF8(&bytes, X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, index)));
    struct text name = {(const char *)bytes, (size_t)MAX(length, 0)};

    if (is_fit_for_a_name(name))
        return name;
    OPENSSL_free(bytes);
    return (struct text){0};
}

static void open_up(struct tls_session *session)
{
    const X509 *peer = SSL_get0_peer_certificate(session->ssl);

    session->stage = TLS_OPEN;
    leave_unfinished(session);
    if (peer && SSL_get_verify_result(session->ssl) == X509_V_OK)
        session->user = common_name(peer);
    tls_count(session->engine, TLS_EVENT_HANDSHAKES);
    if (SSL_session_reused(session->ssl))
        tls_count(session->engine, TLS_EVENT_RESUMED);
}

static bool blames_certificate(const SSL *ssl)
{
    return SSL_get_verify_result(ssl) != X509_V_OK ||
           ERR_GET_REASON(ERR_peek_last_error()) == SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE;
}

void tls_session_shake(struct tls_session *session)
{
    tcp_schedule(session->engine->stack, session->records.filter.tcp);
    if (!session->ssl && !begin(session)) {
        give_up(session, TLS_EVENT_HANDSHAKES_FAILED);
        return;
    }
    session->records.ran_dry = false;
    if (SSL_do_handshake(session->ssl) == 1) {
        open_up(session);
    } else if (!session->records.ran_dry || session->records.bytes_read > TLS_MAX_HANDSHAKE_BYTES) {
        session->lacks_certificate = blames_certificate(session->ssl);
        if (session->lacks_certificate)
            tls_count(session->engine, TLS_EVENT_BAD_CLIENT_CERTIFICATES);
        give_up(session, TLS_EVENT_HANDSHAKES_FAILED);
    }
}

static bool has_close_notify(const struct tls_session *session)
{
    return SSL_get_shutdown(session->ssl) & SSL_RECEIVED_SHUTDOWN;
}

static bool read_record(struct tls_session *session)
{
    struct tls_records *records = &session->records;
    char *bytes = session->engine->record;

    records->ran_dry = false;

    int length = SSL_read(session->ssl, bytes, TLS_MAX_PLAIN_BYTES);

    if (length > 0)
        return stream_write(records->buffers, &records->filter.tcp->received,
                            (struct text){bytes, (size_t)length});

    /* A fatal alert counts as a shutdown too, but leaves the established state. SSL_get_error()
     * would tell them apart only if all users of OpenSSL on this thread cleared their errors. */
    return records->ran_dry || (has_close_notify(session) && !SSL_in_init(session->ssl));
}

bool tls_session_read(struct tls_session *session)
{
    struct tcp_filter *filter = &session->records.filter;
    uint32_t unsent = filter->outbound.length;

    if (session->stage != TLS_OPEN)
        return session->stage == TLS_HANDSHAKING;
    if (filter->inbound.length)
        tcp_schedule(session->engine->stack, filter->tcp);
    while (!has_close_notify(session) && tls_records_are_ready(&session->records)) {
        if (!read_record(session))
            return give_up(session, TLS_EVENT_BAD_RECORDS);
    }
    session->unasked_bytes += filter->outbound.length - unsent;
    if (session->unasked_bytes > MOST_UNASKED_BYTES)
        return give_up(session, TLS_EVENT_BAD_RECORDS);
    if (has_close_notify(session)) {
        /* RFC 8446 section 6.1: whatever follows it is ignored. */
        stream_clear(session->records.buffers, &filter->inbound);
        tcp_filter_end_input(filter);
    }
    if (filter->tcp->peer_closed && filter->inbound.length)
        return give_up(session, TLS_EVENT_TRUNCATED);
    return true;
}
