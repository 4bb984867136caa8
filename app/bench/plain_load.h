/* The benchmark's own request and answer, between puppets. Each client waits for its answer,
 * verifies every byte of it, and asks again. */
#pragma once

#include "bench/plain_servers.h"

struct plain_load {
    struct load *load;
    struct plain_servers servers;
    struct intake intake;

    /* Connections are numbered as they are opened. The number gives an address and a port, and its
     * low bits a place in `clients`. */
    struct plain_client *clients;
    uint32_t client_mask;
    uint32_t addresses;
    uint32_t next_connection;
    uint32_t open;

    /* Those that rest, longest first, before and after they have acknowledged their answers. */
    struct list owing;
    struct list acknowledged;
    uint32_t owing_count;
    struct plain_client *downloader; /* the one that took part of a body last, or NULL */
};

/* `plain` starts zeroed. False when memory is short; plain_load_uninit() is safe after that. */
bool plain_load_init(struct plain_load *plain, struct load *load);
void plain_load_uninit(struct plain_load *plain);

/* Takes what the gateway has sent, and answers it. False if there was nothing. */
bool plain_load_attend(struct plain_load *plain, nanos now);

/* Sends as many new requests as the shape allows. They leave with rig_send(). */
void plain_load_ask(struct plain_load *plain, nanos now);

/* Sends one, in the name of `name`. False if every connection is busy. */
bool plain_load_ask_as(struct plain_load *plain, uint32_t name, nanos now);
