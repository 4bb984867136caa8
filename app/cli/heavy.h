#pragma once

#include <jansson.h>

/* Prints the `heavy` of a status, unless it is empty. */
void heavy_print(const json_t *types);
