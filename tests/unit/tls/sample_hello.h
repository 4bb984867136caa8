#pragma once

#include "base/text.h"

/* Writes a ClientHello in records of up to `record_bytes`. An empty `name` leaves that out. */
struct text sample_hello(struct writer *writer, const char *name, size_t record_bytes);
