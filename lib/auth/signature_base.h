/* What an HTTP message signature signs (RFC 9421 section 2). */
#pragma once

#include "auth/evidence.h"
#include "http/structured.h"

#define SIGNATURE_MAX_COMPONENTS 64

/* Adds a field's lines to the scratch space as one value. False if it has none. */
bool signature_write_field(struct evidence *evidence, struct text name);

/* Sets the evidence's `message`. `input` is a member of Signature-Input, and an inner list. */
enum proof_failure signature_write_base(struct evidence *evidence,
                                        const struct structured_item *input);

/* Whether `input` has that component, or one that includes it. */
bool signature_covers(const struct structured_item *input, struct text component);
