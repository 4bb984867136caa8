#pragma once

#include <jansson.h>
#include <stdio.h>

/* Shows a reply's `capacity`, if it has one. */
void shares_print(const json_t *reply, FILE *out);
