/* The request and the answer of the benchmark. Each request carries a tag, which names its client
 * and numbers it; the server returns the tag, so no answer can pass for another's. */
#pragma once

#include "config/config.h"

#define MESSAGE_BYTES 768
#define MESSAGE_HOST  "shop.example"
#define MESSAGE_PATH  "/v1/items"
#define MESSAGE_QUERY "prefix=Ma"
#define MESSAGE_NAME  "tenant-00000000"

struct message_name {
    char bytes[sizeof MESSAGE_NAME - 1];
};

struct message {
    char bytes[MESSAGE_BYTES];
    size_t length;
    size_t tag_at;
};

struct messages {
    struct message request;
    struct message answer;  /* as the server sends it */
    struct message relayed; /* as the client should get it */
    size_t fields_end;      /* of that, where the gateway may add its own */
    bool are_signed;        /* the server must then be told the client as a proved user */
};

/* `name_field` is the field that names the client. With `body_bytes` the answer is only a head,
 * which announces so many. */
void messages_init(struct messages *messages, struct text name_field, bool are_signed,
                   uint32_t body_bytes);

/* The two parts of a tag. */
struct message_name messages_name(uint32_t client);
struct text messages_number_in(struct text request);

/* These return a view that holds until the next call. */
struct text messages_request(struct messages *messages, uint32_t client, uint32_t number);

/* Empty unless `request` is one of ours, as the gateway should have forwarded it. */
struct text messages_answer(struct messages *messages, struct text request);

/* Of the request that was answered last. */
uint32_t messages_number_answered(const struct messages *messages);

/* Whether `bytes` are the answer to that request, with nothing more than fields of the gateway's.
 */
bool messages_is_relayed(struct messages *messages, uint32_t client, uint32_t number,
                         struct text bytes);

/* Whether `bytes` is `wanted`, but for any fields that the gateway adds at `fields_end`. */
bool messages_are_same_answer(struct text bytes, struct text wanted, size_t fields_end);
