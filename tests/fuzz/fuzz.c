/* libFuzzer's entry points. One program holds every target, and --target=NAME picks one. */
#include "fuzz.h"

#include <stdio.h>
#include <stdlib.h>

#define TARGET_OPTION TEXT("--target=")
#define SEEDS_OPTION  TEXT("--seeds=")
#define MOST_SEEDS    1024

static const struct {
    const char *name;
    void (*run)(struct text input);
} targets[] = {
    {"captures", fuzz_captures},     {"cluster", fuzz_cluster}, {"config", fuzz_config},
    {"frames", fuzz_frames},         {"http", fuzz_http},       {"logs", fuzz_logs},
    {"notations", fuzz_notations},   {"rules", fuzz_rules},     {"segments", fuzz_segments},
    {"signatures", fuzz_signatures},
};

static void (*chosen)(struct text input);

/* libFuzzer mutates only inputs that have brought new coverage, and GCC's objects report none. So
 * with --seeds=N, each of the first N inputs gets a counter of its own. */
__attribute__((used, aligned(CACHE_LINE),
               section("__libfuzzer_extra_counters"))) static uint8_t seed_counters[MOST_SEEDS];
static uint64_t seeds_left;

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
        if (text_starts_with(word, SEEDS_OPTION))
            REQUIRE(
                text_to_unsigned(text_skip(word, SEEDS_OPTION.length), MOST_SEEDS, &seeds_left));
    }
    if (chosen)
        return 0;
    fputs("Give --target=NAME, with one of:", stderr);
    for (size_t i = 0; i < COUNT_OF(targets); i++)
        fprintf(stderr, " %s", targets[i].name);
    fputc('\n', stderr);
    exit(2);
}

/* libFuzzer starts with an empty input, and repeats one that it suspects of a leak. */
static void count_seed(struct text input)
{
    static uint64_t last_hash;
    uint64_t hash = fold(0, input);

    if (hash != last_hash)
        seed_counters[--seeds_left] = 1;
    last_hash = hash;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct text input = {(const char *)bytes, length};

    if (seeds_left && length)
        count_seed(input);
    chosen(input);
    return 0;
}
