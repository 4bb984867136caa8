#include "cluster/mailbag.h"

#include <stdlib.h>

static size_t parcel_size(struct text key, struct text body)
{
    return sizeof(struct parcel) + key.length + 1 + body.length + 1;
}

struct parcel *parcel_create(struct text key, struct text body)
{
    struct parcel *parcel = calloc(1, parcel_size(key, body));

    if (!parcel)
        return NULL;

    struct writer bytes = {.bytes = parcel->bytes, .capacity = key.length + 1 + body.length};

    writer_add(&bytes, key);
    writer_add_char(&bytes, '\0');
    writer_add(&bytes, body);
    parcel->key = (struct text){parcel->bytes, key.length};
    parcel->body = (struct text){parcel->bytes + key.length + 1, body.length};
    return parcel;
}

void mailbag_init(struct mailbag *bag)
{
    list_init(&bag->parcels);
    bag->bytes = 0;
}

void mailbag_empty(struct mailbag *bag)
{
    for (struct list *next, *link = bag->parcels.next; link != &bag->parcels; link = next) {
        next = link->next;
        free(CONTAINER_OF(link, struct parcel, link));
    }
    mailbag_init(bag);
}

void mailbag_put(struct mailbag *bag, struct parcel *parcel)
{
    list_append(&bag->parcels, &parcel->link);
    bag->bytes += parcel_size(parcel->key, parcel->body);
}

struct parcel *mailbag_take(struct mailbag *bag)
{
    struct list *first = list_shift(&bag->parcels);

    if (!first)
        return NULL;

    struct parcel *parcel = CONTAINER_OF(first, struct parcel, link);

    bag->bytes -= parcel_size(parcel->key, parcel->body);
    return parcel;
}

void mailbag_pour(struct mailbag *into, struct mailbag *from)
{
    list_append_all(&into->parcels, &from->parcels);
    into->bytes += from->bytes;
    from->bytes = 0;
}
