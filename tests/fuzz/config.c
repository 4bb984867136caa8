/* The input is a config file. */
#include "config/config.h"

#include "fuzz.h"

#define PATH "fuzz.yaml"

static void check_fit_for_terminal(const char *message)
{
    for (; *message; message++)
        CHECK((uint8_t)*message >= ' ' && *message != '\x7f');
}

void fuzz_config(struct text input)
{
    struct error error = {""};
    struct config *config = config_parse(input, PATH, CONFIG_AS_WRITTEN, &error);

    if (!config) {
        CHECK(text_starts_with(text_of(error.message), TEXT(PATH ":")));
        check_fit_for_terminal(error.message);
        return;
    }
    for (size_t i = 0; i < config->warning_count; i++)
        check_fit_for_terminal(config->warnings[i]);
    config_free(config);
}
