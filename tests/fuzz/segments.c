/* The first byte picks the real stack or the passive reassembly. For the stack, the rest is a
 * sequence of moves by the peer, the owner and the clock. Numbers count from the live ones, so that
 * segments get past the first checks. The script verifies every byte that is read or sent. */
#include "../unit/tcp/script.h"
#include "fuzz.h"

#define MOST_MOVES   200
#define MOST_QUEUED  60000
#define ETHERNET_END 14
#define START        (-3000U) /* so that the clock wraps */

enum opening_bit {
    IS_PASSIVE = 1 << 0,
    IS_SERVER = 1 << 1,
    IS_V6 = 1 << 2,
    OPTIONS_SHIFT = 3,
};

enum move {
    MOVE_DATA,
    MOVE_ACK,
    MOVE_SACK,
    MOVE_ANY_SEGMENT,
    MOVE_PATH_ERROR,
    MOVE_WRITE,
    MOVE_READ,
    MOVE_WAIT,
    MOVE_OTHER,
    MOVES,
};

/* As the script counts, and as they last were while the connection was ours to look at. */
static struct {
    uint32_t seq;
    uint32_t ack;
} live;

/* An even byte gives a multiple of 250, as segments' lengths are. An odd one and the byte after it
 * give any number within 16,384 of zero. */
static uint32_t take_offset(struct text *input)
{
    int byte = (int)(take_number(input, 1) ^ 0x80) - 0x80;

    return byte % 2 ? (byte - 1) * 128 + take_number(input, 1) : (uint32_t)(byte * 125);
}

static uint32_t take_length(struct text *input)
{
    return take_offset(input) % 1001;
}

static void send_data(struct text *input)
{
    uint32_t seq = live.seq + take_offset(input);

    peer_sends(". %u:%u ack %u", seq, seq + take_length(input), live.ack);
}

static void send_ack(struct text *input)
{
    uint32_t ack = live.ack + take_offset(input);

    peer_sends(". %u ack %u win %u", live.seq, ack, (uint16_t)take_offset(input));
}

static void send_sack(struct text *input)
{
    uint32_t edges[4] = {live.ack + take_offset(input)};

    for (size_t i = 1; i < COUNT_OF(edges); i++)
        edges[i] = edges[i - 1] + take_offset(input);
    peer_sends(". %u ack %u sack %u:%u sack %u:%u", live.seq, live.ack, edges[0], edges[1],
               edges[2], edges[3]);
}

static void send_any_segment(struct text *input)
{
    static const char *const flags[] = {".", "P.", "F.", "R", "R.", "S", "S.", "F", "P", "SF."};
    const char *flag = flags[take_number(input, 1) % COUNT_OF(flags)];
    uint32_t seq = live.seq + take_offset(input);
    uint32_t length = take_length(input);
    uint32_t ack = live.ack + take_offset(input);

    script.timestamp += take_offset(input);
    for (uint64_t words = take_number(input, 1) % 8; words; words--)
        bytes_add(&script.extra_options, take_number(input, 4), 4);
    peer_sends("%s %u:%u ack %u", flag, seq, seq + length, ack);
}

/* A router's complaint about the last segment that the stack sent. */
static void send_path_error(struct text *input)
{
    struct headers headers = script.headers;
    bool is_v4 = address_is_v4(&headers.to);
    struct bytes quoted = frame_build(&script.last.headers, script.last.bytes);
    size_t start = ETHERNET_END + (script.last.headers.vlan ? 4 : 0);
    struct bytes message = {0};

    headers.protocol = is_v4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;
    /* Types 0 to 3 get no reply, which the script would take for a segment. */
    bytes_add(&message, ((is_v4 ? 0x0304 : 0x0200) ^ take_number(input, 2)) & 0x03ff, 2);
    bytes_add(&message, take_number(input, 2), 6);
    bytes_add_all(&message, quoted.at + start, MIN(quoted.length - start, take_number(input, 1)));
    stand_send(headers, message);
}

static void act_as_owner(enum move move, uint8_t amount)
{
    struct tcp *tcp = script.tcp;

    if (move == MOVE_READ) {
        owner_reads();
    } else if (move == MOVE_WRITE) {
        if (!tcp->fin_queued && !tcp->failed && tcp->sending.length < MOST_QUEUED)
            owner_writes(amount < 128 ? amount : (amount - 128) * 125);
    } else if (amount % 4 == 0) {
        tcp_set_gathering(tcp, amount & 4);
    } else if (amount % 4 == 1) {
        tcp_shutdown(&stand.stack, tcp);
    } else {
        (amount % 4 == 2 ? tcp_close : tcp_abort)(&stand.stack, tcp);
        script.tcp = NULL;
    }
}

static void make_move(enum move move, struct text *input)
{
    static void (*const by_peer[MOVES])(struct text *) = {
        [MOVE_DATA] = send_data,
        [MOVE_ACK] = send_ack,
        [MOVE_SACK] = send_sack,
        [MOVE_ANY_SEGMENT] = send_any_segment,
        [MOVE_PATH_ERROR] = send_path_error,
    };

    if (by_peer[move]) {
        by_peer[move](input);
        return;
    }

    uint8_t amount = take_number(input, 1);

    if (move == MOVE_WAIT)
        script_wait(amount * amount / 4);
    else if (script.tcp)
        act_as_owner(move, amount);
}

static void end_turn(void)
{
    const struct tcp *tcp = script.tcp;

    script_count_sent();
    if (!tcp)
        return;
    live.seq = tcp->receive_next - script.peer_base;
    live.ack = tcp->send_unacked - script.our_base;
    CHECK(!seq_before(tcp->send_next, tcp->send_unacked));
    if (tcp_has_undelivered(tcp) && !tcp->failed)
        CHECK(tcp->resend_at && (tcp->is_unfiled || list_is_linked(&tcp->timer.link)));
}

static void shake_hands(unsigned opening)
{
    static const char *const options[] = {PLAIN, WITH_SACK, WITH_ALL, "scale 14"};
    const char *chosen = options[(opening >> OPTIONS_SHIFT) % COUNT_OF(options)];

    if (opening & IS_SERVER) {
        script_connect(chosen, 10);
        return;
    }
    if (opening & IS_V6)
        script_client("2001:db8::7", "2001:db8::1");
    else
        script_client("192.0.2.7", "192.0.2.1");
    script_accept(chosen);
}

void fuzz_segments(struct text input)
{
    unsigned opening = take_number(&input, 1);

    if (opening & IS_PASSIVE) {
        fuzz_reassembly(input);
        return;
    }
    if (!stand.config)
        stand_start(START);
    shake_hands(opening);
    end_turn();
    for (int i = 0; i < MOST_MOVES && input.length; i++) {
        uint8_t choice = take_number(&input, 1);

        make_move((choice & 0x7f) % MOVES, &input);
        for (struct tcp *tcp; (tcp = tcp_next_ready(&stand.stack));) {
            if (tcp != script.tcp)
                tcp_abort(&stand.stack, tcp);
        }
        if (choice < 0x80) /* else the next is in the same burst */
            end_turn();
    }
    stand_restart(START);
}
