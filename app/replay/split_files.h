/* A classic capture for each verdict, in one directory. */
#pragma once

#include "observe/decode.h"
#include "replay/inputs.h"

/* Such a file has one link type. If it is Ethernet, a frame of another gets a new link header. */
struct split_format {
    uint32_t link_type;
    bool has_nanoseconds;
};

/* Makes the directory if need be. Refuses to write over an input. */
struct split_files *split_files_open(const struct playback *playback, struct split_format format,
                                     struct error *error);

/* `marks` has a bit for each verdict whose file gets the frame. */
void split_files_write(struct split_files *files, const struct captured_frame *frame,
                       uint8_t marks);

/* False if any write has failed. */
bool split_files_flush(struct split_files *files, struct error *error);

/* Accepts NULL. */
void split_files_close(struct split_files *files);
