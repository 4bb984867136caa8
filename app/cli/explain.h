#pragma once

#include <jansson.h>
#include <stdio.h>

/* The text for a reply of /v1/explain. */
void explain_print(const json_t *reply, FILE *out);
