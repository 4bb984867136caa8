/* Ethernet addresses. */
#pragma once

#include "base/text.h"

#define MAC_BYTES 6

/* An address in the first six bytes of a word, which is read and written at once. 0: none. */
typedef uint64_t mac_word;

/* Twelve hexadecimal digits, in either case, with any of ":-." between their pairs. */
bool mac_parse(struct text text, mac_word *mac);

/* As 02:00:5e:10:00:01. */
void mac_write(struct writer *writer, mac_word mac);
