#include "script.h"

#include <stdarg.h>
#include <stdio.h>

#define PIECE_BYTES     1000
#define LONGEST_SILENCE 100000

enum {
    FIN = 1,
    SYN = 2,
    RST = 4,
    PSH = 8,
    ACK = 16
};

static const struct {
    char letter;
    uint8_t bit;
} flag_letters[] = {{'S', SYN}, {'F', FIN}, {'R', RST}, {'P', PSH}, {'.', ACK}};

struct script script;

uint8_t script_byte(uint32_t seq)
{
    return (uint8_t)(seq % 251);
}

static uint32_t cut_number(struct text *rest, char separator)
{
    struct text word = text_cut(rest, separator);
    bool is_negative = text_starts_with(word, TEXT("-"));
    uint64_t number = 0;

    REQUIRE(text_to_unsigned(text_skip(word, is_negative), UINT32_MAX, &number));
    return (uint32_t)(is_negative ? -number : number);
}

static uint8_t cut_flags(struct text *rest)
{
    struct text word = text_cut(rest, ' ');
    uint8_t flags = 0;

    for (size_t i = 0; i < COUNT_OF(flag_letters); i++)
        flags |= memchr(word.bytes, flag_letters[i].letter, word.length) ? flag_letters[i].bit : 0;
    return flags;
}

static void cut_field(struct text *rest, struct bytes *segment, struct bytes *sacks)
{
    struct text word = text_cut(rest, ' ');

    if (text_equal(word, TEXT("ack"))) {
        bytes_set(segment, 8, script.our_base + cut_number(rest, ' '), 4);
    } else if (text_equal(word, TEXT("win"))) {
        script.window = cut_number(rest, ' ');
    } else if (text_equal(word, TEXT("mss"))) {
        bytes_add(segment, 0x02040000 | cut_number(rest, ' '), 4);
    } else if (text_equal(word, TEXT("scale"))) {
        bytes_add(segment, 0x01030300 | cut_number(rest, ' '), 4);
    } else if (text_equal(word, TEXT("sackok"))) {
        bytes_add(segment, 0x04020101, 4);
    } else if (text_equal(word, TEXT("ts"))) {
        script.sends_timestamps = true;
        script.timestamp = cut_number(rest, ' ');
    } else {
        REQUIRE(text_equal(word, TEXT("sack")));
        bytes_add(sacks, script.our_base + cut_number(rest, ':'), 4);
        bytes_add(sacks, script.our_base + cut_number(rest, ' '), 4);
    }
}

static void finish_options(struct bytes *segment, const struct bytes *sacks)
{
    if (script.sends_timestamps) {
        bytes_add(segment, 0x0101080a, 4);
        bytes_add(segment, script.timestamp, 4);
        bytes_add(segment, script.last.timestamp, 4);
    }
    if (sacks->length) {
        bytes_add(segment, 0x01010502 + sacks->length, 4);
        bytes_add_all(segment, sacks->at, sacks->length);
    }
    bytes_add_all(segment, script.extra_options.at, script.extra_options.length);
    script.extra_options.length = 0;
    segment->at[12] = (uint8_t)(segment->length / 4 << 4);
}

struct bytes peer_segment(const char *notation)
{
    struct text rest = text_of(notation);
    uint8_t flags = cut_flags(&rest);
    struct text range = text_cut(&rest, ' ');
    uint32_t seq = cut_number(&range, ':');
    uint32_t end = range.length ? cut_number(&range, ' ') : seq;
    struct bytes segment = {.at[13] = flags, .length = 20};
    struct bytes sacks = {0};

    while (rest.length)
        cut_field(&rest, &segment, &sacks);
    finish_options(&segment, &sacks);
    bytes_set(&segment, 0, script.peer_port, 2);
    bytes_set(&segment, 2, script.our_port, 2);
    bytes_set(&segment, 4, script.peer_base + seq, 4);
    bytes_set(&segment, 14, script.window, 2);
    for (; seq != end; seq++)
        bytes_add(&segment, script_byte(seq), 1);
    return segment;
}

unsigned peer_sends(const char *format, ...)
{
    char notation[256];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(notation, sizeof notation, format, arguments);
    va_end(arguments);
    return stand_send(script.headers, peer_segment(notation));
}

void peer_streams(uint32_t from, uint32_t to)
{
    for (; from < to; from += PIECE_BYTES)
        peer_sends(". %u:%u ack 1", from, MIN(from + PIECE_BYTES, to));
}

static void write_number(struct writer *writer, const char *before, uint32_t number)
{
    writer_add(writer, text_of(before));
    writer_add_unsigned(writer, number);
}

static void read_option(struct writer *writer, const struct bytes *bytes, size_t at)
{
    struct details *last = &script.last;

    switch (bytes->at[at]) {
    case 2:
        last->mss = bytes_get(bytes, at + 2, 2);
        break;
    case 3:
        last->scale = bytes->at[at + 2];
        break;
    case 4:
        last->sack_permitted = true;
        break;
    case 5:
        for (size_t i = 2; i < bytes->at[at + 1]; i += 8) {
            write_number(writer, " sack ", bytes_get(bytes, at + i, 4) - script.peer_base);
            write_number(writer, ":", bytes_get(bytes, at + i + 4, 4) - script.peer_base);
        }
        break;
    case 8:
        last->has_timestamp = true;
        last->timestamp = bytes_get(bytes, at + 2, 4);
        last->echo = bytes_get(bytes, at + 6, 4);
        break;
    default:
        last->unknown_options += bytes->at[at] != 1;
    }
}

static void check_payload(const struct bytes *bytes, size_t header_bytes, uint32_t seq)
{
    unsigned wrong = 0;

    for (size_t at = header_bytes; at < bytes->length; at++)
        wrong += bytes->at[at] != script_byte(seq++);
    CHECK_EQUAL(wrong, 0);
}

static void describe(struct writer *writer, const struct frame *frame)
{
    const struct bytes *bytes = &frame->payload;
    size_t header_bytes = bytes_get(bytes, 12, 1) >> 4 << 2;
    uint8_t flags = bytes->at[13];

    if (flags & SYN)
        script.our_base = bytes_get(bytes, 4, 4);

    uint32_t seq = bytes_get(bytes, 4, 4) - script.our_base;

    script.last =
        (struct details){frame->headers, *bytes, bytes_get(bytes, 14, 2), .scale = NOT_SCALED};
    for (size_t i = 0; i < COUNT_OF(flag_letters); i++) {
        if (flags & flag_letters[i].bit)
            writer_add_char(writer, flag_letters[i].letter);
    }
    write_number(writer, " ", seq);
    if (bytes->length > header_bytes)
        write_number(writer, ":", seq + bytes->length - header_bytes);
    if (flags & ACK)
        write_number(writer, " ack ", bytes_get(bytes, 8, 4) - script.peer_base);
    for (size_t at = 20; at<header_bytes; at += bytes->at[at]> 1 ? bytes->at[at + 1] : 1)
        read_option(writer, bytes, at);
    check_payload(bytes, header_bytes, seq);
}

struct text script_sent(void)
{
    static char segments[32768];
    struct writer writer = WRITER_ON(segments);
    struct frame frame;

    tcp_stack_flush(&stand.stack);
    while (stand_take(&frame)) {
        writer_add(&writer, writer.length ? TEXT("; ") : TEXT(""));
        if (frame.headers.type == ETHERTYPE_ARP)
            writer_add(&writer, TEXT("arp"));
        else
            describe(&writer, &frame);
    }
    return writer_text(&writer);
}

unsigned script_count_sent(void)
{
    unsigned count = 0;

    for (struct text sent; (sent = script_sent()).length;) {
        while (text_cut(&sent, ';').length)
            count++;
    }
    return count;
}

void script_wait(uint32_t delay_ms)
{
    tcp_stack_advance(&stand.stack, stand.net.now + delay_ms);
}

int script_silence(void)
{
    for (int waited = 0; waited <= LONGEST_SILENCE; waited++) {
        tcp_stack_flush(&stand.stack);
        if (stand.net.outboxes[0].count || stand.net.outboxes[1].count)
            return waited;
        script_wait(1);
    }
    return -1;
}

static void start_script(struct headers headers, uint16_t peer_port, uint16_t our_port)
{
    script = (struct script){
        .headers = headers,
        .peer_port = peer_port,
        .our_port = our_port,
        .peer_base = 5000,
        .window = UINT16_MAX,
    };
}

void script_client(const char *from, const char *to)
{
    start_script(stand_headers(from, to, IPPROTO_TCP), 40000, 80);
}

void script_server(uint32_t our_base, uint32_t peer_base)
{
    const struct config_server *server = stand.config->services[0].pools[LANE_MAIN].servers;
    struct path path = topology_path_to_server(&stand.topology, server);
    struct flow flow = {server->endpoint.address, server->source, 80, 30000};

    start_script(stand_headers("10.1.0.2", "10.1.0.1", IPPROTO_TCP), 80, flow.local_port);
    script.headers.to_mac = INSIDE_MAC;
    script.headers.vlan = 10;
    script.peer_base = peer_base;
    script.tcp = tcp_open(&stand.stack, &flow, &path, our_base);
    REQUIRE(script.tcp);
}

void script_accept(const char *options)
{
    peer_sends("S 0 %s", options);
    EXPECT("S. 0 ack 1");
    peer_sends(". 1 ack 1");
    script.tcp = tcp_next_ready(&stand.stack);
    REQUIRE(script.tcp);
}

/* Both sides start just short of the wrap, so every script crosses it. */
void script_connect(const char *options, uint32_t rtt_ms)
{
    stand_introduce("10.1.0.2", 10, PEER_MAC);
    script_server(UINT32_MAX - 1500, UINT32_MAX - 250);
    EXPECT("S 0");
    script_wait(rtt_ms);
    peer_sends("S. 0 ack 1 %s", options);
    EXPECT(". 1 ack 1");
    REQUIRE(owner_is_woken());
}

void owner_writes(uint32_t length)
{
    while (length) {
        struct rte_mbuf *mbuf = stand_mbuf(&(struct bytes){0});
        uint32_t piece = MIN(length, PIECE_BYTES);
        char *bytes = (char *)mbuf->buf_addr + BUFFER_BYTES - PIECE_BYTES;

        for (uint32_t i = 0; i < piece; i++)
            bytes[i] = (char)script_byte(++script.written);
        stream_push(&stand.net.buffers, &script.tcp->sending,
                    chunk_adopt(&stand.net.buffers, mbuf, bytes, piece));
        length -= piece;
    }
    tcp_schedule(&stand.stack, script.tcp);
}

uint32_t owner_reads(void)
{
    struct stream *received = &script.tcp->received;
    uint32_t length = received->length;
    unsigned wrong = 0;

    while (received->length) {
        struct text front = stream_front(received);

        for (size_t i = 0; i < front.length; i++)
            wrong += (uint8_t)front.bytes[i] != script_byte(++script.read);
        stream_drop(&stand.net.buffers, received, front.length);
    }
    CHECK_EQUAL(wrong, 0);
    tcp_schedule(&stand.stack, script.tcp);
    return length;
}

bool owner_is_woken(void)
{
    return tcp_next_ready(&stand.stack) == script.tcp;
}

uint64_t script_events(enum tcp_event event)
{
    return counter_read(&stand.stack.events[event]);
}

uint64_t script_slots(void)
{
    return counter_read(&stand.stack.slots_used);
}
