/* The input is a file as `replay` would open it: pcap, pcapng or a log, and perhaps compressed. */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "fuzz.h"
#include "replay/input.h"

#define MOST_RECORDS 200 /* a few compressed bytes can hold millions */

static const char *file_with(struct text bytes)
{
    static char path[32];
    static int descriptor = -1;

    if (descriptor < 0) {
        descriptor = memfd_create("capture", MFD_CLOEXEC);
        snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    }
    REQUIRE(pwrite(descriptor, bytes.bytes, bytes.length, 0) == (ssize_t)bytes.length);
    REQUIRE(ftruncate(descriptor, (off_t)bytes.length) == 0);
    return path;
}

static void warn(void *context, const char *message)
{
    (void)context;
    CHECK(message[0]);
}

static void *begin(void *context, const struct sighting *sighting)
{
    nanos *latest = context;

    CHECK(sighting->time >= *latest);
    *latest = sighting->time;
    return NULL;
}

static void end(void *context, void *ticket, const struct ending *ending)
{
    (void)ticket;
    CHECK(ending->time >= *(nanos *)context);
}

static void play_log(struct input *input)
{
    nanos latest = 0;
    struct witness witness = {.context = &latest, .begin = begin, .end = end};

    for (int i = 0; i < MOST_RECORDS && input->next_time != NEVER; i++) {
        log_input_play(input->log, &witness, latest);
        input_advance(input);
    }
}

/* ASan cannot see a frame run past its block, since the reader's buffer goes on. libpcap, which
 * reads the other format, may swap bytes in a frame. */
static void play_capture(struct input *input, struct text file)
{
    for (int i = 0; i < MOST_RECORDS && input->next_time != NEVER; i++) {
        struct text frame = input->frame.bytes;

        fold(0, frame);
        if (pcapng_file_recognise(file))
            CHECK(memmem(file.bytes, file.length, frame.bytes, frame.length));
        input_advance(input);
    }
}

void fuzz_captures(struct text bytes)
{
    struct input input = {.path = file_with(bytes), .warner.warn = warn};
    struct error error = {""};

    if (input_open(&input, &error)) {
        if (input.log)
            play_log(&input);
        else
            play_capture(&input, bytes);
        input_report_fault(&input);
    } else {
        CHECK_HOLDS(text_of(error.message), input.path);
    }
    input_close(&input);
}
