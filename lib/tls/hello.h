/* Reads the server name from a ClientHello (RFC 8446 section 4.1.2, RFC 6066 section 3). */
#pragma once

#include "base/text.h"

#define TLS_HELLO_START_BYTES 6 /* a record's header and the type of its message */
#define TLS_MAX_NAME_BYTES    255

enum tls_result {
    TLS_DONE,
    TLS_INCOMPLETE,
    TLS_BAD,
};

struct tls_hello {
    size_t needed;      /* after TLS_INCOMPLETE: fewer bytes than this would give the same */
    size_t name_length; /* 0 if it has none, or unless TLS_DONE */
    char name[TLS_MAX_NAME_BYTES];
};

/* Whether a hello could start so. Looks at no more than TLS_HELLO_START_BYTES. */
bool tls_hello_may_start(struct text bytes);

/* `bytes` is the start of what a client sent, in any number of records. Done as soon as the name is
 * read, whatever follows it. */
enum tls_result tls_hello_read(struct text bytes, struct tls_hello *hello);
