/* Input in a heap block of its exact size, so that AddressSanitizer sees any read beyond it. */
#pragma once

#include "base/random.h"
#include "base/text.h"

/* The copy lasts until the next call. */
struct text exact_copy(struct text text);

/* Replaces, inserts or removes a few bytes, favouring those that mean something in HTTP. */
struct text exact_mutant(struct text text, struct random *random);
