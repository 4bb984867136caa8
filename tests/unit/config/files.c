/* Reading files, and the examples that ship with the project. */
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/random.h"
#include "cli/load.h"
#include "config/source_tree.h"
#include "parse.h"

TEST(config, every_example_loads_without_a_warning)
{
    glob_t examples;

    REQUIRE(glob(SOURCE_TREE "/config/*.yaml", 0, NULL, &examples) == 0);
    for (size_t i = 0; i < examples.gl_pathc; i++) {
        struct error error = {""};
        struct config *config = config_load(examples.gl_pathv[i], CONFIG_AS_WRITTEN, &error);

        CHECK_TEXT(text_of(error.message), "");
        CHECK(config && config->warning_count == 0);
        config_free(config);
    }
    globfree(&examples);
}

static void check_unreadable(const char *path, const char *message)
{
    struct error error;

    CHECK(!config_load(path, CONFIG_OFFLINE, &error));
    CHECK_HOLDS(text_of(error.message), message);
}

TEST(config, an_unreadable_file_gets_its_cause)
{
    char long_path[2000] = "";

    memset(long_path, 'x', sizeof(long_path) - 1);
    check_unreadable(SOURCE_TREE "/config/absent", "/absent: No such file or directory");
    check_unreadable(SOURCE_TREE "/config", "/config: Is a directory");
    check_unreadable(long_path, "xxx: File name too long");
}

TEST(config, a_huge_file_is_refused)
{
    char path[] = "/tmp/spillway-config-XXXXXX";
    int file = mkstemp(path);

    REQUIRE(file >= 0);
    CHECK_EQUAL(ftruncate(file, 1L << 32), 0); /* sparse */
    check_unreadable(path, "a config may be at most 4 MiB");
    close(file);
    unlink(path);
}

TEST(config, a_damaged_example_loads_or_gets_a_line)
{
    static const char marks[] = " \n\t:,-[]{}*&!#'\"0x/.\xff";
    FILE *file = fopen(SOURCE_TREE "/config/gateway.yaml", "re");
    struct random random = {3};
    char clean[4096];

    REQUIRE(file);

    size_t length = fread(clean, 1, sizeof(clean), file);

    fclose(file);
    for (int round = 0; round < 2000; round++) {
        char damaged[sizeof(clean)];
        struct error error;

        memcpy(damaged, clean, length);
        damaged[random_below(&random, length)] = marks[random_below(&random, sizeof(marks))];

        struct text yaml = {damaged, round % 4 ? length : random_below(&random, length)};
        struct config *config = config_parse(yaml, "x", CONFIG_AS_WRITTEN, &error);

        CHECK(config || (error.message[1] == ':' && ascii_is_digit(error.message[2])));
        config_free(config);
    }
}
