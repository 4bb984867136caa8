/* `--out`: holds each frame until the verdicts of its requests are known, and then files it. */
#pragma once

#include "observe/observer.h"
#include "replay/split_files.h"

struct split *split_open(const struct playback *playback, struct split_format format,
                         struct error *error);

/* For the observer that will be given the tags. */
struct tagging split_tagging(struct split *split);

/* Takes every frame, with what the decoder made of it. Returns the tag for its segment, if any. */
struct segment_tag *split_hold(struct split *split, const struct captured_frame *frame,
                               enum decode_result result, const struct fragment_trail *trail);

/* Call it after observer_finish(). False if the files are not complete. */
bool split_finish(struct split *split, struct error *error);

/* Accepts NULL. Every tag must have been settled. */
void split_close(struct split *split);
