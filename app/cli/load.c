#include "cli/load.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli/zones.h"
#include "control/key_file.h"

static const struct config_files files = {.load_zone = zone_load};

static struct config *load_stream(FILE *file, const char *path, enum config_use use,
                                  struct error *error)
{
    /* One byte too many lets the parser refuse a file that is too large, or endless. */
    const size_t capacity = CONFIG_MAX_FILE_BYTES + 1;
    char *bytes = malloc(capacity);
    struct config *config = NULL;

    if (!bytes) {
        error_set(error, "%s: out of memory", path);
        return NULL;
    }

    size_t length = fread(bytes, 1, capacity, file);

    if (ferror(file))
        error_set(error, "cannot read the config %s: %s", config_path_shown(path).bytes,
                  strerror(errno));
    else
        config = config_parse_with((struct text){bytes, length}, path, use, &files, error);
    free(bytes);
    return config;
}

struct config *config_load(const char *path, enum config_use use, struct error *error)
{
    FILE *file = fopen(path, "re");

    if (!file) {
        error_set(error, "cannot open the config %s: %s", config_path_shown(path).bytes,
                  strerror(errno));
        return NULL;
    }

    struct config *config = load_stream(file, path, use, error);

    fclose(file);
    if (!config || key_files_load(config, path, error))
        return config;
    config_free(config);
    return NULL;
}
