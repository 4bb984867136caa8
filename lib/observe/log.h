/* One line of an access log, in Common or Combined format or as JSON, and the request that it
 * stands for. */
#pragma once

#include "observe/witness.h"

#define LOG_MAX_LINE_BYTES (256 * 1024)
#define LOG_LINE_TOO_LONG  "it is longer than 256 KiB"
#define LOG_MAX_FIELDS     (HTTP_MAX_FIELDS - 2) /* leaves room for Host and Content-Length */
#define LOG_MAX_HEAD_BYTES (3 * LOG_MAX_LINE_BYTES + 4 * HTTP_MAX_FIELDS + 128)

struct log_field {
    struct text name;
    struct text value;
};

/* What a line says beside its request. */
struct log_facts {
    nanos time;
    nanos duration; /* or NEVER */
    struct endpoint source;
    struct endpoint destination;
    unsigned status; /* or 0 */
    uint64_t request_body_bytes;
    uint64_t answer_body_bytes;
};

/* Its texts are unescaped, and may hold any byte. */
struct log_entry {
    struct log_facts facts;
    bool has_named_client; /* so that `facts.source` is a stand-in, made from the name */
    struct text method;
    struct text target;
    struct text host;
    size_t field_count;
    struct log_field fields[LOG_MAX_FIELDS];
};

/* Starts zeroed. */
struct log_parser {
    struct log_entry entry;

    /* Neighbouring lines mostly share their second. */
    char last_date[40];
    size_t last_date_length;
    nanos last_time;

    struct writer unescaped;
    char unescaped_bytes[2 * LOG_MAX_LINE_BYTES];
};

/* Reads a trimmed line of 1 to LOG_MAX_LINE_BYTES into `parser->entry`, whose views hold as long as
 * the line, and until the next call. Returns NULL, or a constant phrase for what is wrong. */
const char *log_parse(struct log_parser *parser, struct text line);

/* Writes the head that the entry's client is taken to have sent. It fits LOG_MAX_HEAD_BYTES. */
void log_head_write(struct writer *head, const struct log_entry *entry);

/* Parses such a head into `request`, and says whether the gateway would have read it. */
enum sighting_kind log_head_read(struct text head, struct http_request *request);
