#include "config/lookup.h"

const struct config_service *config_service_named(const struct config *config, const char *name)
{
    for (size_t i = 0; *name && i < config->service_count; i++) {
        if (strcmp(config->services[i].name, name) == 0)
            return &config->services[i];
    }
    return NULL;
}

const struct config_type *config_type_named(const struct config *config, const char *name)
{
    for (size_t i = 0; *name && i < config->type_count; i++) {
        if (strcmp(config->types[i].name, name) == 0)
            return &config->types[i];
    }
    return NULL;
}

const struct config_profile *config_profile_named(const struct config *config, const char *name)
{
    for (size_t i = 0; *name && i < config->profile_count; i++) {
        if (strcmp(config->profiles[i].name, name) == 0)
            return &config->profiles[i];
    }
    return NULL;
}
