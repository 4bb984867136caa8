#include "control/key_file.h"

#include <openssl/crypto.h>
#include <unistd.h>

#include "auth/keyring.h"
#include "base/printable.h"
#include "base/suggest.h"
#include "control/files.h"

static bool is_text(struct text text)
{
    for (size_t length; text.length; text = text_skip(text, length)) {
        bool is_space = text.bytes[0] == '\t' || text.bytes[0] == '\r' || text.bytes[0] == '\n';

        length = is_space ? 1 : printable_length(text);
        if (!length)
            return false;
    }
    return true;
}

/* In place, if it is ASCII in UTF-16 with a byte order mark. */
static size_t narrow(char *bytes, size_t length)
{
    const struct text text = {bytes, length};
    const size_t high = text_starts_with(text, TEXT("\xff\xfe"));

    if (length % 2 || (!high && !text_starts_with(text, TEXT("\xfe\xff"))))
        return length;
    for (size_t i = 2; i < length; i += 2) {
        if (bytes[i + high] || !is_text((struct text){&bytes[i + 1 - high], 1}))
            return length;
    }
    for (size_t i = 2; i < length; i += 2)
        bytes[i / 2 - 1] = bytes[i + 1 - high];
    return length / 2 - 1;
}

static bool drop_last(struct text *text, char c)
{
    bool is_there = text->length && text_end(*text)[-1] == c;

    text->length -= is_there;
    return is_there;
}

/* A secret may be any bytes, so what an editor adds is taken only from one that is text. */
static struct text material_in(char *bytes, size_t length)
{
    const struct text mark = TEXT("\xef\xbb\xbf");
    struct text material = {bytes, narrow(bytes, length)};

    if (text_starts_with(material, mark) && is_text(text_skip(material, mark.length)))
        material = text_skip(material, mark.length);
    if (drop_last(&material, '\n') && is_text(material))
        drop_last(&material, '\r');
    return material;
}

bool key_file_read(struct key_file *file, const char *path, struct error *error)
{
    struct writer contents = WRITER_ON(file->bytes);
    int cause = strcmp(path, "-") == 0 ? file_read_from(STDIN_FILENO, &contents)
                                       : file_read(path, &contents);

    file->material = TEXT("");
    if (cause)
        return error_set(error, "%s", strerror(cause));
    if (contents.overflowed)
        return error_set(error, "it is over %d KiB", KEY_MAX_MATERIAL_BYTES / 1024);
    file->material = material_in(file->bytes, contents.length);
    return true;
}

void key_file_forget(struct key_file *file)
{
    OPENSSL_cleanse(file, sizeof *file);
}

static bool load(struct config *config, size_t index, struct keyring *keyring, struct error *error)
{
    struct key_file file;
    bool is_read =
        key_file_read(&file, config->keys[index].path, error) &&
        (config_fill_key(config, index, file.material) || error_set(error, "out of memory"));

    key_file_forget(&file);
    return is_read && keyring_add_from(keyring, &config->keys[index].spec, error);
}

bool key_files_load(struct config *config, const char *config_path, struct error *error)
{
    if (!config->key_count)
        return true;

    struct keyring *trial = keyring_create(&(struct hash_key){0}, config->key_count);
    struct error cause;
    size_t loaded = 0;

    if (!trial)
        return error_set(error, "out of memory");
    while (loaded < config->key_count && load(config, loaded, trial, &cause))
        loaded++;
    keyring_destroy(trial);
    if (loaded == config->key_count)
        return true;

    const struct config_key *key = &config->keys[loaded];

    return error_set(error, "%s:%u: key %s in %s: %s", config_path_shown(config_path).bytes,
                     key->line, quoted(key->spec.id).bytes, config_path_shown(key->path).bytes,
                     cause.message);
}
