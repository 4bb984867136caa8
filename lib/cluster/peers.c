#include "cluster/peers.h"

#define FORGOTTEN_AFTER MINUTE
#define MOST_ECHOES     256  /* in one pulse */
#define DRIFT           4096 /* two clocks part by less than one in this many */

/* What a pulse tells one neighbour. */
struct echo {
    uint64_t run;
    int64_t lead;
    bool asks_for_resend;
};

void peers_add_head(const struct peers *peers, struct writer *message, enum message_kind kind,
                    nanos now)
{
    wire_add_number(message, WIRE_VERSION);
    wire_add_number(message, kind);
    wire_add_text(message, text_of(peers->self.bytes));
    wire_add_number(message, peers->run);
    wire_add_number(message, peers->sequence + 1);
    wire_add_number(message, now);
}

/* One that is not sent takes a number too, so that its loss shows. */
bool peers_send(struct peers *peers, const struct outlet *outlet, const struct writer *message)
{
    peers->sequence++;
    return outlet->send(outlet->context, PARCEL_FOR_SITE, TEXT(""), writer_text(message));
}

static void add_echo(struct writer *pulse, struct peer *peer)
{
    wire_add_number(pulse, peer->run);
    wire_add_signed(pulse, peer->their_lead);
    wire_add_number(pulse, peer->has_gap || !peer->told_at);
    peer->is_owed_echo = peer->has_gap = false;
}

/* Besides those that are owed, each pulse has one echo in turn, which keeps up with drift. */
static void send_pulse(struct peers *peers, const struct outlet *outlet, nanos now)
{
    char bytes[WIRE_MAX_BYTES];
    struct writer pulse = WRITER_ON(bytes);
    size_t turn = peers->count ? peers->next_echo++ % peers->count : 0;
    size_t echoes = 0;

    peers_add_head(peers, &pulse, MESSAGE_PULSE, now);
    for (size_t i = 0; i < peers->count && echoes < MOST_ECHOES; i++) {
        struct peer *peer = &peers->all[i];

        if (peer->is_neighbour && peer_is_present(peer, now) &&
            (peer->is_owed_echo || !peer->told_at || i == turn)) {
            add_echo(&pulse, peer);
            echoes++;
        }
    }
    peers->owes_pulse = echoes == MOST_ECHOES;
    peers_send(peers, outlet, &pulse);
}

static void send_beacon(const struct peers *peers, const struct outlet *outlet, nanos now)
{
    char bytes[sizeof peers->self + (size_t)6 * WIRE_NUMBER_BYTES];
    struct writer beacon = WRITER_ON(bytes);

    peers_add_head(peers, &beacon, MESSAGE_BEACON, now);
    outlet->send(outlet->context, PARCEL_FOR_ALL, TEXT(""), writer_text(&beacon));
}

static void forget_the_silent(struct peers *peers, nanos now)
{
    for (size_t i = peers->count; i--;) {
        if (now - peers->all[i].heard_at > FORGOTTEN_AFTER)
            peers->all[i] = peers->all[--peers->count];
    }
}

void peers_announce(struct peers *peers, const struct outlet *outlet, nanos now)
{
    if (now >= peers->pulse_due) {
        peers->pulse_due = now + PEERS_INTERVAL;
        peers->owes_pulse = true;
        forget_the_silent(peers, now);
        send_beacon(peers, outlet, now);
    }
    if (peers->owes_pulse)
        send_pulse(peers, outlet, now);
}

static struct peer *find_or_add(struct peers *peers, uint64_t run, const struct box_name *name,
                                nanos now)
{
    for (size_t i = 0; i < peers->count; i++) {
        if (peers->all[i].run == run && box_name_equal(&peers->all[i].name, name))
            return &peers->all[i];
    }
    if (peers->count == PEERS_MOST)
        return NULL;
    peers->all[peers->count] = (struct peer){
        .run = run,
        .name = *name,
        .is_neighbour = box_name_shares_site(name, &peers->self),
        .heard_at = now - PEERS_SILENCE,
    };
    return &peers->all[peers->count++];
}

/* What was lost may have been its own call for a resend, so both sides send everything. */
static void start_over_with(struct peers *peers, struct peer *peer)
{
    peer->has_gap = peer->is_owed_echo = true;
    peers->owes_pulse = peers->owes_resend = true;
}

void peers_start_over(struct peers *peers)
{
    for (size_t i = 0; i < peers->count; i++)
        start_over_with(peers, &peers->all[i]);
}

static int64_t our_lead_at(const struct peer *peer, nanos now)
{
    return peer->our_lead - (int64_t)((now - peer->told_at) / DRIFT);
}

int64_t peer_time_here(const struct peer *peer, nanos its_time, nanos now)
{
    return (int64_t)its_time + our_lead_at(peer, now);
}

static void take_echo(struct peers *peers, struct peer *peer, const struct echo *echo, nanos now)
{
    if (!peer->told_at || echo->lead > our_lead_at(peer, now)) {
        peer->our_lead = echo->lead;
        peer->told_at = now;
    }
    if (echo->asks_for_resend)
        peer->is_owed_echo = peers->owes_pulse = peers->owes_resend = true;
}

/* Leaves `ours` alone if none is for this box. */
static void read_echoes(const struct peers *peers, struct wire_reader *pulse, struct echo *ours)
{
    while (pulse->rest.length) {
        struct echo echo;

        echo.run = wire_number(pulse, UINT64_MAX);
        echo.lead = wire_signed(pulse, WIRE_MOST_TIME);
        echo.asks_for_resend = wire_number(pulse, true);
        if (echo.run == peers->run)
            *ours = echo;
    }
}

struct head {
    enum message_kind kind;
    struct box_name name;
    uint64_t run;
    uint64_t sequence;
    nanos sent_at;
};

static void read_head(struct wire_reader *message, struct head *head)
{
    head->kind = (enum message_kind)wire_number(message, MESSAGE_KINDS - 1);

    struct text name = wire_text(message, sizeof head->name.bytes);
    struct text site = text_cut(&name, '/');

    wire_require(message, box_name_make(&head->name, site, name));
    head->run = wire_number(message, UINT64_MAX);
    head->sequence = wire_number(message, INT64_MAX);
    head->sent_at = wire_number(message, WIRE_MOST_TIME);
}

/* False for one that a later message has overtaken. */
static bool hear(struct peers *peers, struct peer *peer, const struct head *head, nanos now)
{
    bool was_present = peer_is_present(peer, now);

    if (peer->is_neighbour && head->sequence <= peer->sequence)
        return false;
    if (!was_present)
        peer->present_since = now;
    peer->heard_at = now;
    if (!peer->is_neighbour)
        return false;
    if (!was_present || head->sequence != peer->sequence + 1)
        start_over_with(peers, peer);
    peer->sequence = head->sequence;
    peer->their_lead = (int64_t)head->sent_at - (int64_t)now;
    return true;
}

enum receipt peers_receive(struct peers *peers, struct wire_reader *message, nanos now,
                           const struct peer **sender)
{
    struct echo echo = {.run = ~peers->run};
    struct head head;

    *sender = NULL;
    if (wire_number(message, UINT64_MAX) != WIRE_VERSION)
        return message->is_bad ? RECEIPT_MALFORMED : RECEIPT_OTHER_VERSION;
    read_head(message, &head);
    if (head.kind == MESSAGE_PULSE)
        read_echoes(peers, message, &echo);
    if (message->is_bad || (head.kind == MESSAGE_BEACON && message->rest.length))
        return RECEIPT_MALFORMED;
    /* A neighbour's beacon adds nothing to its pulse, and may pass it on the way. */
    if (head.run == peers->run ||
        (head.kind == MESSAGE_BEACON && box_name_shares_site(&head.name, &peers->self)))
        return RECEIPT_TAKEN;

    struct peer *peer = find_or_add(peers, head.run, &head.name, now);

    if (!peer)
        return RECEIPT_NO_ROOM;
    if (!hear(peers, peer, &head, now))
        return RECEIPT_TAKEN;
    if (echo.run == peers->run)
        take_echo(peers, peer, &echo, now);
    /* Usage that cannot be dated yet comes again, after the echo. */
    if (head.kind == MESSAGE_USAGE && peer->told_at)
        *sender = peer;
    return box_name_equal(&head.name, &peers->self) ? RECEIPT_NAMESAKE : RECEIPT_TAKEN;
}

size_t peers_count_neighbours(const struct peers *peers, nanos now)
{
    size_t count = 0;

    for (size_t i = 0; i < peers->count; i++)
        count += peers->all[i].is_neighbour && peer_is_present(&peers->all[i], now);
    return count;
}

const struct peer *peers_find(const struct peers *peers, const struct box_name *name)
{
    const struct peer *latest = NULL;

    for (const struct peer *peer = peers->all; peer != peers->all + peers->count; peer++) {
        if (box_name_equal(&peer->name, name) && (!latest || peer->heard_at > latest->heard_at))
            latest = peer;
    }
    return latest;
}
