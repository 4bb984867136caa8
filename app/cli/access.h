/* Shows the `access` member of a reply, if it has one. */
#pragma once

#include <jansson.h>
#include <stdio.h>

void access_print(const json_t *reply, FILE *out);
