/* The header of the PROXY protocol, versions 1 and 2, with which a load balancer opens a connection
 * to say whose it is. See https://www.haproxy.org/download/2.6/doc/proxy-protocol.txt */
#pragma once

#include "base/address.h"

#define PREFACE_PEEK_BYTES 107  /* the longest line of version 1: enough to parse any preface */
#define PREFACE_MAX_BYTES  8192 /* of version 2, with its extensions (TLVs) */

enum preface_result {
    PREFACE_ABSENT, /* these bytes are something else */
    PREFACE_INCOMPLETE,
    PREFACE_BAD,
    PREFACE_DONE,
};

struct preface {
    size_t length; /* to skip; its extensions may reach past the bytes that were parsed */

    /* False for the balancer's own connections, such as health checks, and for all but TCP. */
    bool has_endpoints;
    struct endpoint source;
    struct endpoint destination;
};

/* Reads the first bytes of a connection. Given PREFACE_PEEK_BYTES, it is never incomplete. */
enum preface_result preface_parse(struct text bytes, struct preface *preface);

/* In version 1 or 2; at most PREFACE_PEEK_BYTES. */
void preface_write(struct writer *writer, unsigned version, const struct endpoint *source,
                   const struct endpoint *destination);
