/* What the log formats have in common. A step that can fail returns its fault, or NULL. */
#pragma once

#include "observe/log.h"

const char *log_parse_common(struct log_parser *parser, struct text line);

/* `label` is what stood before the object: from syslog, a container or Caddy's console format. */
const char *log_parse_json(struct log_parser *parser, struct text line, struct text label);

/* Servers write nothing, or a dash, for what they do not have. */
static inline bool log_is_absent(struct text value)
{
    return !value.length || (value.length == 1 && value.bytes[0] == '-');
}

/* Takes the quoted string at the front of `rest`, and gives it without its quotes, still escaped.
 * False if it does not end. */
bool log_take_quoted(struct text *rest, struct text *value);

/* Undoes the escapes of nginx, Apache and JSON, which do not contradict each other. */
struct text log_unescape(struct log_parser *parser, struct text value);

/* Allows the ".0" of programs that keep all numbers as doubles. */
bool log_read_whole(struct text value, uint64_t most, uint64_t *number);

/* A decimal number of seconds, which may have a fraction and an exponent. */
bool log_read_seconds(struct text value, nanos *seconds);

const char *log_set_time(struct log_parser *parser, struct text value);
const char *log_set_client(struct log_entry *entry, struct text value);
const char *log_set_request_line(struct log_entry *entry, struct text line);
const char *log_set_answer(struct log_entry *entry, struct text status, struct text size);

/* Leaves out one that is absent, or could not be a field, or is past LOG_MAX_FIELDS. */
void log_add_field(struct log_entry *entry, struct text name, struct text value);
