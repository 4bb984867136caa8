/* OpenSSL's way to a connection's streams. It is shown a record only once all of it has come, so a
 * part of one waits in mbufs, which are counted and can be taken back, and not on the heap. */
#pragma once

#include <openssl/bio.h>

#include "tcp/filter.h"

#define TLS_RECORD_HEADER_BYTES 5
#define TLS_RECORD_ALERT        21

/* RFC 8446 section 6, for refusals that come before any session. */
enum tls_alert {
    TLS_ALERT_ACCESS_DENIED = 49,
    TLS_ALERT_DECODE_ERROR = 50,
    TLS_ALERT_INTERNAL_ERROR = 80,
    TLS_ALERT_UNRECOGNIZED_NAME = 112,
};

/* The data of a BIO. */
struct tls_records {
    struct tcp_filter filter;
    struct buffers *buffers;
    uint32_t record_left; /* of the one that OpenSSL is reading */
    uint64_t bytes_read;
    bool ran_dry; /* set when OpenSSL asks for more than has come */
};

/* For BIO_meth_free(). NULL when memory is short. */
BIO_METHOD *tls_records_method(void);

/* Whether OpenSSL would get any bytes now. */
bool tls_records_are_ready(struct tls_records *records);
