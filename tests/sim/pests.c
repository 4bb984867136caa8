#include <stdlib.h>

#include "sim/siege.h"

#define SCATTER_FROM 30000

static void say(struct sim *sim, struct party *party, struct text text)
{
    if (!stream_write(&sim->rig->net.buffers, &party->tcp.sending, text))
        sim_fail(sim, "the far side is out of buffers");
    tcp_schedule(&sim->rig->stack, &party->tcp);
}

static void pad(struct sim *sim, struct party *party, size_t bytes)
{
    char padding[1024];

    memset(padding, 'p', sizeof padding);
    for (size_t length; (length = MIN(bytes, sizeof padding)); bytes -= length)
        say(sim, party, (struct text){padding, length});
}

static void read_some(struct sim *sim, struct party *party, size_t most)
{
    struct stream *received = &party->tcp.received;

    stream_drop(&sim->rig->net.buffers, received, MIN(most, received->length));
    tcp_schedule(&sim->rig->stack, &party->tcp);
}

static void open_pest(struct sim *sim, uint32_t number, uint32_t first_beat_ms)
{
    const struct siege *siege = sim->siege;
    uint32_t address = siege->addresses ? number % siege->addresses : number;
    struct tcp *tcp = rig_connect(sim->rig, FIRST_PEST_ADDRESS + address, false);
    struct party *party = CONTAINER_OF(tcp, struct party, tcp);

    party->is_pest = true;
    party->first_id = number;
    say(sim, party, text_of(siege->opening));
    pad(sim, party, siege->padding);
    tcp_set_deadline(&sim->rig->stack, tcp, first_beat_ms);
}

void siege_begin(struct sim *sim, const struct siege *siege)
{
    sim->siege = siege;
    for (uint32_t i = 0; i < siege->pests; i++) {
        open_pest(sim, i, 10 + (uint32_t)random_below(&sim->random, siege->beat_ms));
        if (i % 8 == 7)
            sim_pass(sim, MILLISECOND);
    }
}

void siege_step(struct sim *sim)
{
    for (unsigned i = 0; i < sim->siege->flood_per_ms; i++)
        sim->siege->flood(sim);
}

void siege_end(struct sim *sim)
{
    sim->siege = NULL;
    for (uint32_t i = 0; i < sim->rig->stack.slots_touched; i++) {
        struct tcp *tcp = tcp_stack_slot(&sim->rig->stack, i);

        if (tcp && CONTAINER_OF(tcp, struct party, tcp)->is_pest)
            party_leave(sim, CONTAINER_OF(tcp, struct party, tcp), true);
    }
}

static void drip(struct sim *sim, struct party *party)
{
    const struct siege *siege = sim->siege;

    for (unsigned i = 0; i < MAX(siege->drips, 1); i++) {
        const char *mark = strstr(siege->drip, "%u");
        char number[16];

        if (!tcp_send_room(&sim->rig->stack, &party->tcp))
            return;
        if (!mark) {
            say(sim, party, text_of(siege->drip));
            continue;
        }
        snprintf(number, sizeof number, "%u", sim->next_name++);
        say(sim, party, text_between(siege->drip, mark));
        say(sim, party, text_of(number));
        say(sim, party, text_of(mark + 2));
    }
}

/* As if its host had gone: the gateway is left to find out. */
static void vanish(struct sim *sim, struct party *party)
{
    party->tcp.was_established = false;
    party_leave(sim, party, true);
}

void pest_attend(struct sim *sim, struct party *party)
{
    const struct siege *siege = sim->siege;
    struct tcp *tcp = &party->tcp;
    uint32_t number = party->first_id;

    if (siege->reads == SIZE_MAX)
        read_some(sim, party, SIZE_MAX);
    if (!tcp_take_deadline(tcp))
        return;
    if (tcp->peer_closed || siege->comes_afresh) {
        if (siege->comes_afresh)
            vanish(sim, party);
        else
            party_leave(sim, party, true);
        open_pest(sim, number, siege->beat_ms);
        return;
    }
    read_some(sim, party, siege->reads);
    if (siege->drip)
        drip(sim, party);
    for (unsigned i = 0; tcp->was_established && i < siege->scatters; i++)
        forge_byte(sim, tcp, tcp->send_next + SCATTER_FROM + 2 * i);
    tcp_set_deadline(&sim->rig->stack, tcp, siege->beat_ms);
}

static void skip_body(struct sim *sim, struct party *party)
{
    while (party->tcp.received.length && !http_body_ended(&party->body))
        read_some(sim, party,
                  http_body_next(&party->body, stream_front(&party->tcp.received)).length);
    party->is_in_body = !http_body_ended(&party->body);
}

/* A server, from the head of a request that has an antic. Clears that if it is done with it. */
void antic_attend(struct sim *sim, struct party *party)
{
    skip_body(sim, party);
    if (party->antic == ANTIC_RESET) {
        party->is_closing = true;
    } else if (party->antic == ANTIC_ANSWER && !party->is_in_body) {
        party_print(party, "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok");
        party->antic = 0;
    } else if (party->antic == ANTIC_POUR) {
        if (!party->body_read++)
            say(sim, party, TEXT("HTTP/1.1 200 OK\r\nContent-Length: 1000000000000\r\n\r\n"));
        for (size_t room; (room = tcp_send_room(&sim->rig->stack, &party->tcp));)
            pad(sim, party, room);
    }
}
