#include "sim/siege.h"

static void answer(struct sim *sim, struct party *party)
{
    uint32_t id = party->body_id;
    struct errand errand = errand_of(sim, id);

    if (sim->scenario.habits.servers_hang_up && party->answered && sim_chance(sim, 30)) {
        party->is_closing = true;
        return;
    }
    if (party->body_read != errand.request_bytes)
        sim_fail(sim, "request %u has %zu bytes of %zu", id, party->body_read,
                 errand.request_bytes);
    if (errand.gets_hint)
        party_print(party, "HTTP/1.1 103 Early Hints\r\nLink: </a.css>\r\n\r\n");
    party_print(party, "HTTP/1.1 200 OK\r\nX-Id: %u\r\nX-Link: %u\r\n", id, party->tcp.path.link);
    party_end_head(sim, party, errand.padding / 2, errand.answer_framing, errand.answer_bytes);
    if (strcmp(errand.method, "HEAD") != 0)
        party_add_body(sim, party, id, errand.answer_framing, errand.answer_bytes);
    party->is_closing = errand.answer_framing == HTTP_BODY_UNTIL_CLOSE;
    party->answered++;
}

static size_t padding_of(const struct http_head *head)
{
    size_t bytes = 0;

    for (size_t i = 0; i < head->field_count; i++) {
        if (text_equal(head->fields[i].name, TEXT("X-Padding")))
            bytes += head->fields[i].value.length;
    }
    return bytes;
}

static bool take_head(struct sim *sim, struct party *party)
{
    static struct http_request request;
    struct text head = party_take_head(sim, party);

    if (!head.length)
        return false;

    bool is_valid = http_request_parse(head, &request) == HTTP_DONE;

    if (is_valid && field_number(&request.head, "X-Antic") != UINT32_MAX) {
        party->antic = field_number(&request.head, "X-Antic");
        party_start_body(party, &request.head, 0);
        return false;
    }

    uint32_t id = is_valid ? field_number(&request.head, "X-Id") : 0;
    unsigned hop_kinds =
        HTTP_KIND_BIT(HTTP_FIELD_CONNECTION) | HTTP_KIND_BIT(HTTP_FIELD_HOP_BY_HOP);

    if (!is_valid || padding_of(&request.head) != errand_of(sim, id).padding ||
        (request.head.kinds & hop_kinds) ||
        field_number(&request.head, "X-Private") != UINT32_MAX ||
        !(request.head.kinds & HTTP_KIND_BIT(HTTP_FIELD_FORWARDED_FOR))) {
        sim_fail(sim, "a server got %.100s", head.bytes);
        return false;
    }
    party_start_body(party, &request.head, id);
    return true;
}

void server_attend(struct sim *sim, struct party *party)
{
    bool is_paused = party_is_paused(sim, party);

    while (!is_paused && !party->is_closing && !party->antic &&
           (party->is_in_body || take_head(sim, party)) && party_take_body(sim, party))
        answer(sim, party);
    if (party->antic)
        antic_attend(sim, party);

    bool has_sent_all = party_send(sim, party);

    if (party->tcp.failed ||
        (has_sent_all && (party->is_closing || (party->tcp.peer_closed && !is_paused))))
        party_leave(sim, party, party->antic == ANTIC_RESET);
}
