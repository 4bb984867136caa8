#include "cluster/wire.h"

#include <stdio.h>

#include "base/printable.h"
#include "policy/subject.h"

#define MORE 0x80 /* in a byte of a number: another follows */

bool box_name_make(struct box_name *box, struct text site, struct text name)
{
    *box = (struct box_name){0};
    if (!config_cluster_is_name(site) || !config_cluster_is_name(name))
        return false;
    snprintf(box->bytes, sizeof box->bytes, "%.*s/%.*s", TEXT_ARGS(site), TEXT_ARGS(name));
    return true;
}

bool box_name_equal(const struct box_name *one, const struct box_name *other)
{
    return strcmp(one->bytes, other->bytes) == 0;
}

bool box_name_shares_site(const struct box_name *one, const struct box_name *other)
{
    return strncmp(one->bytes, other->bytes, strcspn(one->bytes, "/") + 1) == 0;
}

void wire_add_number(struct writer *writer, uint64_t number)
{
    for (; number >= MORE; number >>= 7)
        writer_add_char(writer, (char)(number | MORE));
    writer_add_char(writer, (char)number);
}

/* The sign is the lowest bit. */
void wire_add_signed(struct writer *writer, int64_t number)
{
    wire_add_number(writer, number < 0 ? -(uint64_t)number * 2 + 1 : (uint64_t)number * 2);
}

void wire_add_text(struct writer *writer, struct text text)
{
    wire_add_number(writer, text.length);
    writer_add(writer, text);
}

void wire_add_client(struct writer *writer, const struct client_name *client, enum profile_per per)
{
    wire_add_number(writer, per * 2 + client->is_address);
    wire_add_text(writer, (struct text){client->bytes, client->length});
}

void wire_require(struct wire_reader *reader, bool condition)
{
    if (!condition)
        *reader = (struct wire_reader){TEXT(""), .is_bad = true};
}

uint64_t wire_number(struct wire_reader *reader, uint64_t most)
{
    unsigned __int128 number = 0;

    for (size_t i = 0; i < MIN(reader->rest.length, WIRE_NUMBER_BYTES); i++) {
        uint8_t byte = (uint8_t)reader->rest.bytes[i];

        number |= (unsigned __int128)(byte & ~MORE) << 7 * i;
        if (number <= most && !(byte & MORE)) {
            reader->rest = text_skip(reader->rest, i + 1);
            return (uint64_t)number;
        }
    }
    wire_require(reader, false);
    return 0;
}

int64_t wire_signed(struct wire_reader *reader, uint64_t most)
{
    uint64_t number = wire_number(reader, most * 2 + 1);

    return number % 2 ? -(int64_t)(number / 2) : (int64_t)(number / 2);
}

struct text wire_text(struct wire_reader *reader, size_t most)
{
    size_t length = wire_number(reader, most);

    wire_require(reader, length <= reader->rest.length);

    struct text text = text_first(reader->rest, reader->is_bad ? 0 : length);

    reader->rest = text_skip(reader->rest, text.length);
    return text;
}

void wire_string(struct wire_reader *reader, char *string, size_t size)
{
    struct text text = wire_text(reader, size - 1);

    wire_require(reader, printable_throughout(text));
    memcpy(string, text.bytes, text.length);
    string[text.length] = '\0';
}

/* Any other could not be typed, and so never be released. */
static bool is_possible(const struct client_name *client)
{
    struct client_name again;

    if (client->is_address) {
        struct address address = client_name_address(client);

        client_name_from_address(&again, &address);
    } else if (!client_name_parse((struct text){client->bytes, client->length}, &again)) {
        return false;
    }
    return text_equal(subject_name_of(client), subject_name_of(&again));
}

void wire_client(struct wire_reader *reader, struct client_name *client, enum profile_per *per)
{
    uint64_t kind = wire_number(reader, PROFILE_PER_COUNT * 2 - 1);
    struct text bytes = wire_text(reader, CLIENT_NAME_BYTES);

    *per = (enum profile_per)(kind / 2);
    *client = (struct client_name){.length = (uint8_t)bytes.length, .is_address = kind % 2};
    memcpy(client->bytes, bytes.bytes, bytes.length);
    wire_require(reader, is_possible(client) && subject_name_fits(client, *per));
}
