#include "parse.h"

#include <stdio.h>

struct config *config_from_bytes(struct text yaml)
{
    struct error error = {""};
    struct config *config = config_parse(yaml, TEST_PATH, CONFIG_OFFLINE, &error);

    CHECK_TEXT(text_of(error.message), "");
    REQUIRE(config);
    return config;
}

struct config *config_from(const char *yaml)
{
    return config_from_bytes(text_of(yaml));
}

void check_bytes_refused(struct text yaml, enum config_use use, const char *message)
{
    struct error error = {""};
    struct config *config = config_parse(yaml, TEST_PATH, use, &error);

    CHECK(!config);
    CHECK_HOLDS(text_of(error.message), TEST_PATH ":");
    CHECK_HOLDS(text_of(error.message), message);
    config_free(config);
}

void check_all_refused(const char *start, const struct bad_config *cases, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char yaml[1024];

        snprintf(yaml, sizeof(yaml), "%s%s", start, cases[i].yaml);
        check_bytes_refused(text_of(yaml), CONFIG_OFFLINE, cases[i].message);
    }
}

void check_warning(const char *yaml, const char *warning)
{
    struct config *config = config_from(yaml);

    CHECK_EQUAL(config->warning_count, warning != NULL);
    if (warning && config->warning_count)
        CHECK_HOLDS(text_of(config->warnings[0]), warning);
    config_free(config);
}
