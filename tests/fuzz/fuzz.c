/* libFuzzer's entry points. One program holds every target, and --target=NAME picks one. */
#include "fuzz.h"

#include <stdio.h>
#include <stdlib.h>

#define TARGET_OPTION TEXT("--target=")

static const struct {
    const char *name;
    void (*run)(struct text input);
} targets[] = {
    {"captures", fuzz_captures}, {"cluster", fuzz_cluster},   {"config", fuzz_config},
    {"frames", fuzz_frames},     {"http", fuzz_http},         {"logs", fuzz_logs},
    {"rules", fuzz_rules},       {"segments", fuzz_segments}, {"signatures", fuzz_signatures},
};

static void (*chosen)(struct text input);

/* GCC's objects report no coverage, and libFuzzer will not start without any. */
__attribute__((used, aligned(CACHE_LINE),
               section("__libfuzzer_extra_counters"))) static uint8_t token_coverage[CACHE_LINE];

int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

static void choose(struct text name)
{
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        if (text_equal(name, text_of(targets[i].name)))
            chosen = targets[i].run;
    }
}

int LLVMFuzzerInitialize(const int *argc, char ***argv)
{
    for (int i = 1; i < *argc; i++) {
        struct text word = text_of((*argv)[i]);

        if (text_starts_with(word, TARGET_OPTION))
            choose(text_skip(word, TARGET_OPTION.length));
    }
    if (chosen)
        return 0;
    fputs("Give --target=NAME, with one of:", stderr);
    for (size_t i = 0; i < COUNT_OF(targets); i++)
        fprintf(stderr, " %s", targets[i].name);
    fputc('\n', stderr);
    exit(2);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    token_coverage[0] = 1;
    chosen((struct text){(const char *)bytes, length});
    return 0;
}
