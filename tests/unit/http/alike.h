/* The readers of heads against their portable twins, for unit tests and the fuzzer. */
#pragma once

#include "http/head.h"

/* In the result, the fault and every view, whatever the bytes are. */
bool request_readers_agree(struct text bytes);
bool answer_readers_agree(struct text bytes, bool to_head);
