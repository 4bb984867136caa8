#include "tls/hello.h"

#define RECORD_HEADER_BYTES   5
#define RECORD_HANDSHAKE      22
#define VERSION_MAJOR         3
#define LATEST_VERSION_MINOR  4
#define MAX_RECORD_BYTES      16384 /* RFC 8446 section 5.1 */
#define MESSAGE_CLIENT_HELLO  1
#define RANDOM_BYTES          32
#define MAX_SESSION_BYTES     32
#define EXTENSION_SERVER_NAME 0
#define NAME_OF_HOST          0

/* Walks a handshake message across its records. After a failure it stays put and reads zeroes. */
struct cursor {
    struct text bytes;
    size_t offset;
    size_t record_left;
    size_t left; /* of the message, or of the part of it that has been entered */
    size_t needed;
    enum tls_result result;
};

static size_t record_length(const uint8_t *header)
{
    return (size_t)header[3] << 8 | header[4];
}

static bool may_start_record(struct text bytes)
{
    const uint8_t *header = (const uint8_t *)bytes.bytes;

    return (bytes.length < 1 || header[0] == RECORD_HANDSHAKE) &&
           (bytes.length < 2 || header[1] == VERSION_MAJOR) &&
           (bytes.length < 3 || header[2] <= LATEST_VERSION_MINOR) &&
           (bytes.length < RECORD_HEADER_BYTES ||
            (record_length(header) > 0 && record_length(header) <= MAX_RECORD_BYTES));
}

bool tls_hello_may_start(struct text bytes)
{
    return may_start_record(bytes) && (bytes.length < TLS_HELLO_START_BYTES ||
                                       bytes.bytes[RECORD_HEADER_BYTES] == MESSAGE_CLIENT_HELLO);
}

static void require(struct cursor *cursor, bool condition)
{
    if (!condition && cursor->result == TLS_DONE)
        cursor->result = TLS_BAD;
}

static bool has_bytes(struct cursor *cursor, size_t count)
{
    if (cursor->result == TLS_DONE && count > cursor->bytes.length - cursor->offset) {
        cursor->result = TLS_INCOMPLETE;
        cursor->needed = cursor->offset + count;
    }
    return cursor->result == TLS_DONE;
}

static void enter_record(struct cursor *cursor)
{
    struct text rest = text_skip(cursor->bytes, cursor->offset);

    require(cursor, may_start_record(rest));
    if (!has_bytes(cursor, RECORD_HEADER_BYTES))
        return;
    cursor->record_left = record_length((const uint8_t *)rest.bytes);
    cursor->offset += RECORD_HEADER_BYTES;
}

/* Steps over the bytes if `copy` is NULL. */
static void take(struct cursor *cursor, char *copy, size_t count)
{
    require(cursor, count <= cursor->left);
    for (size_t taken = 0; taken < count;) {
        if (!cursor->record_left)
            enter_record(cursor);

        size_t length = MIN(count - taken, cursor->record_left);

        if (!has_bytes(cursor, length))
            return;
        if (copy)
            memcpy(copy + taken, cursor->bytes.bytes + cursor->offset, length);
        cursor->offset += length;
        cursor->record_left -= length;
        cursor->left -= length;
        taken += length;
    }
}

static size_t take_number(struct cursor *cursor, size_t size)
{
    uint8_t bytes[3] = {0};
    size_t number = 0;

    take(cursor, (char *)bytes, size);
    for (size_t i = 0; i < size; i++)
        number = number << 8 | bytes[i];
    return cursor->result == TLS_DONE ? number : 0;
}

/* Confines the cursor to the vector that comes next. */
static void enter_vector(struct cursor *cursor, size_t length_size)
{
    size_t length = take_number(cursor, length_size);

    require(cursor, length <= cursor->left);
    cursor->left = length;
}

static void skip_to_extensions(struct cursor *cursor)
{
    require(cursor, take_number(cursor, 1) == MESSAGE_CLIENT_HELLO);
    enter_vector(cursor, 3);
    require(cursor, take_number(cursor, 2) >> 8 == VERSION_MAJOR);
    take(cursor, NULL, RANDOM_BYTES);

    size_t session_length = take_number(cursor, 1);

    require(cursor, session_length <= MAX_SESSION_BYTES);
    take(cursor, NULL, session_length);
    take(cursor, NULL, take_number(cursor, 2)); /* cipher suites */
    take(cursor, NULL, take_number(cursor, 1)); /* compression methods */
    /* RFC 5246 section 7.4.1.2: before TLS 1.3 the message may end here. */
    if (cursor->left)
        enter_vector(cursor, 2);
}

/* Moves to the next entry of a list that has the wanted type, and enters it. */
static bool find_entry(struct cursor *cursor, size_t type_size, size_t wanted)
{
    while (cursor->left && cursor->result == TLS_DONE) {
        if (take_number(cursor, type_size) == wanted) {
            enter_vector(cursor, 2);
            return cursor->left > 0;
        }
        take(cursor, NULL, take_number(cursor, 2));
    }
    return false;
}

enum tls_result tls_hello_read(struct text bytes, struct tls_hello *hello)
{
    struct cursor cursor = {.bytes = bytes, .left = SIZE_MAX, .result = TLS_DONE};
    size_t name_length = 0;

    skip_to_extensions(&cursor);
    if (find_entry(&cursor, 2, EXTENSION_SERVER_NAME)) {
        enter_vector(&cursor, 2);
        if (find_entry(&cursor, 1, NAME_OF_HOST))
            name_length = cursor.left;
    }
    /* No host has a longer name, but the connection is TLS all the same. */
    name_length = MIN(name_length, sizeof(hello->name));
    take(&cursor, hello->name, name_length);
    hello->name_length = cursor.result == TLS_DONE ? name_length : 0;
    hello->needed = cursor.needed;
    return cursor.result;
}
