/* What the fuzz targets share. A target takes one input, and a failed CHECK() aborts, which
 * libFuzzer reports as it does a sanitizer's finding. seeds.py writes the first inputs. */
#pragma once

#include "base/random.h"
#include "harness.h"

#define FUZZ_WALL_TIME (1772445600 * SECOND) /* at which the seeds were signed */

void fuzz_captures(struct text bytes);
void fuzz_cluster(struct text input);
void fuzz_config(struct text input);
void fuzz_frames(struct text input);
void fuzz_http(struct text input);
void fuzz_logs(struct text input);
void fuzz_notations(struct text input);
void fuzz_rules(struct text input);
void fuzz_segments(struct text input);
void fuzz_signatures(struct text input);

/* Parts of those, in files of their own. */
void fuzz_answer_reports(struct text input);
void fuzz_openings(struct text input);
void fuzz_otlp(struct text input);
void fuzz_reassembly(struct text input);
void fuzz_trace_context(struct text input);
void fuzz_values(struct text input);
void fuzz_wsdl(struct text input);

/* Takes what stands before the next line of "%%". Unlike a length, such a mark outlives a mutation
 * that inserts or removes bytes. */
struct text take_part(struct text *input);

/* Big-endian. Past the end of the input, bytes are 0. */
uint64_t take_number(struct text *input, size_t width);

/* For take_piece(). The same input is always cut at the same places. */
struct random cuts_for(struct text input);

/* At least one byte of `rest`, which is not empty. */
struct text take_piece(struct text *rest, struct random *cuts);

/* A copy on the heap, so that ASan sees a read past either end. */
struct text guarded_copy(struct text text);
void guarded_free(struct text copy);

bool lies_within(struct text part, struct text whole);

/* Adds bytes to a running hash, to compare outputs or to have ASan check a view. */
uint64_t fold(uint64_t hash, struct text bytes);
