/* Writing and verifying messages. Each byte of a body follows from its id and its offset. */
#include <stdarg.h>
#include <stdlib.h>

#include "sim/sim.h"

#define HEAD_BYTES    (128 * 1024)
#define PADDING_LINE  4000
#define PAUSE_PERCENT 5

static char body_byte(uint32_t id, size_t offset)
{
    return (char)((id * 0x9e3779b1U + (uint32_t)offset * 0x85ebca6bU) >> 19);
}

/* As many small sizes as large ones. */
static size_t any_size(struct random *random, size_t most)
{
    return random_below(random, (most >> random_below(random, 3) * 5) + 1);
}

struct errand errand_of(const struct sim *sim, uint32_t id)
{
    const struct habits *habits = &sim->scenario.habits;
    struct random random = {sim->scenario.seed << 32 | id};
    uint64_t kind = habits->only_get ? 0 : random_below(&random, 8);
    bool is_last = id % habits->requests == habits->requests - 1;
    struct errand errand = {
        .method = kind < 4   ? "GET"
                  : kind < 7 ? "POST"
                             : "HEAD",
        .request_framing = HTTP_BODY_NONE,
        .answer_framing = random_below(&random, 2) ? HTTP_BODY_LENGTH : HTTP_BODY_CHUNKED,
    };

    errand.answer_bytes = any_size(&random, habits->most_body_bytes);
    errand.padding = any_size(&random, habits->most_padding_bytes);
    errand.gets_hint = random_below(&random, 10) == 0;
    if (strcmp(errand.method, "POST") == 0) {
        errand.request_framing = kind == 4 ? HTTP_BODY_CHUNKED : HTTP_BODY_LENGTH;
        errand.request_bytes = any_size(&random, habits->most_body_bytes);
    }
    if (is_last && kind == 1 && !habits->stays_open)
        errand.answer_framing = HTTP_BODY_UNTIL_CLOSE;
    return errand;
}

static char *extend_output(struct party *party, size_t length)
{
    if (party->output_length + length >= party->output_capacity) {
        party->output_capacity = 2 * (party->output_length + length) + 1;

        char *larger = realloc(party->output, party->output_capacity);

        if (!larger)
            abort();
        party->output = larger;
    }
    party->output_length += length;
    return party->output + party->output_length - length;
}

void party_print(struct party *party, const char *format, ...)
{
    char line[256];
    va_list arguments;

    va_start(arguments, format);
    size_t length = (size_t)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    memcpy(extend_output(party, length), line, length);
}

void party_end_head(struct sim *sim, struct party *party, size_t padding, enum http_framing framing,
                    size_t bytes)
{
    for (size_t line; padding; padding -= line) {
        line = MIN(padding, PADDING_LINE);
        party_print(party, "X-Padding: ");
        memset(extend_output(party, line), 'p', line);
        party_print(party, "\r\n");
    }
    if (sim_chance(sim, 30))
        party_print(party, "Connection: X-Private\r\nX-Private: 1\r\nKeep-Alive: timeout=5\r\n");
    if (framing == HTTP_BODY_LENGTH)
        party_print(party, "Content-Length: %zu\r\n", bytes);
    if (framing == HTTP_BODY_CHUNKED)
        party_print(party, "Transfer-Encoding: chunked\r\n");
    party_print(party, "\r\n");
}

void party_add_body(struct sim *sim, struct party *party, uint32_t id, enum http_framing framing,
                    size_t bytes)
{
    bool is_chunked = framing == HTTP_BODY_CHUNKED;
    const char *trailers =
        party->tcp.is_accepted ? "Spillway-Usage: disk_ops=1\r\nX-Sum: 1\r\n" : "X-Sum: 1\r\n";

    for (size_t offset = 0; offset < bytes;) {
        size_t length = is_chunked ? 1 + any_size(&sim->random, bytes - offset - 1) : bytes;

        if (is_chunked)
            party_print(party, "%zx%s\r\n", length, length % 5 ? "" : ";name=value");
        for (char *next = extend_output(party, length); length; length--)
            *next++ = body_byte(id, offset++);
        if (is_chunked)
            party_print(party, "\r\n");
    }
    if (is_chunked)
        party_print(party, "0\r\n%s\r\n", id % 2 ? trailers : "");
}

/* Now and then it stops short, so that messages are cut at odd places. */
bool party_send(struct sim *sim, struct party *party)
{
    struct tcp_stack *stack = &sim->rig->stack;
    size_t length =
        MIN(party->output_length - party->output_sent, tcp_send_room(stack, &party->tcp));

    if (length && sim_chance(sim, 20)) {
        length = 1 + any_size(&sim->random, length - 1);
        tcp_set_deadline(stack, &party->tcp, 1);
    }
    if (length && !party->tcp.failed) {
        if (!stream_write(&sim->rig->net.buffers, &party->tcp.sending,
                          (struct text){party->output + party->output_sent, length}))
            sim_fail(sim, "the far side is out of buffers");
        party->output_sent += length;
        tcp_send_room(stack, &party->tcp);
        tcp_schedule(stack, &party->tcp);
    }
    if (party->output_sent < party->output_length)
        return false;
    party->output_sent = 0;
    party->output_length = 0;
    return true;
}

bool party_is_paused(struct sim *sim, struct party *party)
{
    nanos pause = sim->scenario.habits.pause_ms * MILLISECOND;

    if (party->paused_until + pause / 8 < sim->now && party->is_in_body &&
        sim_chance(sim, PAUSE_PERCENT))
        party->paused_until = sim->now + pause;
    if (sim->now >= party->paused_until)
        return false;
    tcp_set_deadline(&sim->rig->stack, &party->tcp,
                     (party->paused_until - sim->now) / MILLISECOND + 1);
    return true;
}

static void consume(struct sim *sim, struct party *party, size_t length)
{
    stream_drop(&sim->rig->net.buffers, &party->tcp.received, length);
    tcp_schedule(&sim->rig->stack, &party->tcp);
}

struct text party_take_head(struct sim *sim, struct party *party)
{
    while (party->tcp.received.length) {
        struct text piece = stream_front(&party->tcp.received);
        size_t before = party->scan.length;
        bool is_whole = http_scan(&party->scan, piece);
        size_t length = party->scan.length;

        party->head = party->head ? party->head : malloc(HEAD_BYTES);
        memcpy(party->head + before, piece.bytes, length - before);
        consume(sim, party, length - before);
        if (is_whole) {
            party->scan = (struct http_scan){0};
            return (struct text){party->head, length};
        }
    }
    return TEXT("");
}

void party_start_body(struct party *party, const struct http_head *head, uint32_t id)
{
    /* As a request's, whose trailers must not have a field of the gateway's. */
    http_body_start(&party->body, head, true);
    party->is_in_body = true;
    party->body_id = id;
    party->body_read = 0;
}

bool party_take_body(struct sim *sim, struct party *party)
{
    while (party->tcp.received.length && !http_body_ended(&party->body)) {
        struct text piece = stream_front(&party->tcp.received);
        struct http_span span = http_body_next(&party->body, piece);
        bool is_right = span.kind != HTTP_SPAN_BAD;

        for (size_t i = 0; span.kind == HTTP_SPAN_DATA && i < span.length; i++)
            is_right &= piece.bytes[i] == body_byte(party->body_id, party->body_read++);
        if (!is_right) {
            sim_fail(sim, "body %u is wrong near byte %zu", party->body_id, party->body_read);
            span.length = piece.length;
        }
        consume(sim, party, span.length);
    }
    party->is_in_body = !http_body_ended(&party->body);
    return !party->is_in_body;
}

void party_leave(struct sim *sim, struct party *party, bool resets)
{
    free(party->head);
    free(party->output);
    if (resets)
        tcp_abort(&sim->rig->stack, &party->tcp);
    else
        tcp_close(&sim->rig->stack, &party->tcp);
}

/* UINT32_MAX if there is no such field. */
uint32_t field_number(const struct http_head *head, const char *name)
{
    uint64_t number = UINT32_MAX;

    for (size_t i = 0; i < head->field_count; i++) {
        if (text_equal(head->fields[i].name, text_of(name)))
            text_to_unsigned(head->fields[i].value, UINT32_MAX, &number);
    }
    return (uint32_t)number;
}
