#include "control/shelf.h"

#include <stdarg.h>

#include "config/lookup.h"

/* A name is taken as it stands, since it has been through the rules for names once. */
bool shelf_read_client(sqlite3_stmt *row, int column, struct client_name *client)
{
    struct text text = store_column(row, column);

    if (!memchr(text.bytes, '=', text.length))
        return client_name_parse(text, client);
    if (text.length > CLIENT_NAME_BYTES)
        return false;
    *client = (struct client_name){.length = (uint8_t)text.length};
    memcpy(client->bytes, text.bytes, text.length);
    return true;
}

bool shelf_read_string(sqlite3_stmt *row, int column, char *string, size_t size)
{
    struct text text = store_column(row, column);

    if (text.length >= size)
        return false;
    memcpy(string, text.bytes, text.length);
    string[text.length] = '\0';
    return true;
}

bool shelf_read_word(sqlite3_stmt *row, int column, const char *const *words, size_t count,
                     unsigned *index)
{
    for (*index = 0; *index < count; ++*index) {
        if (text_equal(store_column(row, column), text_of(words[*index])))
            return true;
    }
    return false;
}

const struct config_profile *shelf_read_profile(sqlite3_stmt *row, int column,
                                                const struct config *config)
{
    char name[CONFIG_MAX_NAME_BYTES + 1];

    return shelf_read_string(row, column, name, sizeof name) ? config_profile_named(config, name)
                                                             : NULL;
}

const struct config_type *shelf_read_type(sqlite3_stmt *row, int column,
                                          const struct config *config)
{
    char name[CONFIG_MAX_NAME_BYTES + 1];

    return shelf_read_string(row, column, name, sizeof name) ? config_type_named(config, name)
                                                             : NULL;
}

void shelf_tell(const char *format, ...)
{
    char message[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fprintf(stderr, "spillway: %s\n", message);
}
