#include "tls/records.h"

#define FIRST_RECORD_TYPE 20
#define LAST_RECORD_TYPE  23
#define MAX_RECORD_BYTES  (16384 + 2048) /* RFC 5246 section 6.2.3 */

bool tls_records_are_ready(struct tls_records *records)
{
    const struct stream *inbound = &records->filter.inbound;
    uint8_t header[TLS_RECORD_HEADER_BYTES];

    if (records->record_left || inbound->length < sizeof header)
        return records->record_left > 0;
    chunks_copy(inbound->first, 0, sizeof header, header);

    uint32_t length = (uint32_t)header[3] << 8 | header[4];

    /* What cannot be a record is not waited for: OpenSSL is to refuse it now. */
    if (header[0] < FIRST_RECORD_TYPE || header[0] > LAST_RECORD_TYPE || length > MAX_RECORD_BYTES)
        records->record_left = inbound->length;
    else if (inbound->length >= sizeof header + length)
        records->record_left = sizeof header + length;
    return records->record_left > 0;
}

static int read_inbound(BIO *bio, char *to, size_t most, size_t *length)
{
    struct tls_records *records = BIO_get_data(bio);

    BIO_clear_retry_flags(bio);
    if (!tls_records_are_ready(records)) {
        records->ran_dry = true;
        BIO_set_retry_read(bio);
        return 0;
    }
    *length = MIN(most, records->record_left);
    chunks_copy(records->filter.inbound.first, 0, *length, to);
    stream_drop(records->buffers, &records->filter.inbound, *length);
    records->record_left -= *length;
    records->bytes_read += *length;
    return 1;
}

static int write_outbound(BIO *bio, const char *bytes, size_t length, size_t *written)
{
    struct tls_records *records = BIO_get_data(bio);

    BIO_clear_retry_flags(bio);
    *written = length;
    return stream_write(records->buffers, &records->filter.outbound, (struct text){bytes, length});
}

static long control(BIO *bio, int command, long number, void *pointer)
{
    (void)bio;
    (void)number;
    (void)pointer;
    return command == BIO_CTRL_FLUSH;
}

BIO_METHOD *tls_records_method(void)
{
    BIO_METHOD *method = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "streams");

    if (method) {
        BIO_meth_set_read_ex(method, read_inbound);
        BIO_meth_set_write_ex(method, write_outbound);
        BIO_meth_set_ctrl(method, control);
    }
    return method;
}
