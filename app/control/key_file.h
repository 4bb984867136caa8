/* The files that hold keys, as people save them. */
#pragma once

#include "auth/signing_key.h"
#include "config/config.h"

struct key_file {
    struct text material;
    char bytes[KEY_MAX_MATERIAL_BYTES];
};

/* The path "-" is standard input. key_file_forget() wipes what was read. */
bool key_file_read(struct key_file *file, const char *path, struct error *error);
void key_file_forget(struct key_file *file);

/* Reads and checks every key of a config that came from `config_path`. */
bool key_files_load(struct config *config, const char *config_path, struct error *error);
