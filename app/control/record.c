#include "control/record.h"

#include <stdlib.h>

#include "auth/petition.h"
#include "auth/signing_key.h"
#include "base/block.h"
#include "base/date.h"
#include "base/printable.h"
#include "control/clock.h"
#include "http/target.h"
#include "policy/secret.h"

#define KEY(name) TEXT(", \"" name "\": ")

#define FIXED_BYTES     2048 /* the keys, and every value whose length has a small bound */
#define WIRE_GROWTH     3    /* a byte becomes %XX, or two of them \uXXXX */
#define CONSTANT_GROWTH 6    /* a control becomes \u00XX */

/* RFC 8259 section 7. */
static void write_code_unit(struct writer *writer, uint32_t unit)
{
    writer_add(writer, TEXT("\\u"));
    for (int shift = 12; shift >= 0; shift -= 4)
        writer_add_char(writer, "0123456789ABCDEF"[unit >> shift & 0xf]);
}

/* `bytes` is one well-formed character. */
static void write_escaped(struct writer *writer, struct text bytes)
{
    static const char letters[] = {['\b'] = 'b', ['\t'] = 't', ['\n'] = 'n', ['\f'] = 'f',
                                   ['\r'] = 'r', ['"'] = '"',  ['\\'] = '\\'};
    uint32_t character = (uint8_t)bytes.bytes[0];

    if (bytes.length > 1)
        character &= 0x7f >> bytes.length;
    for (size_t i = 1; i < bytes.length; i++)
        character = character << 6 | (bytes.bytes[i] & 0x3f);

    if (character < sizeof letters && letters[character]) {
        writer_add_char(writer, '\\');
        writer_add_char(writer, letters[character]);
    } else if (character > 0xffff) {
        write_code_unit(writer, 0xd800 | (character - 0x10000) >> 10);
        write_code_unit(writer, 0xdc00 | (character & 0x3ff));
    } else {
        write_code_unit(writer, character);
    }
}

static size_t plain_length(struct text text)
{
    size_t length = 0;

    for (; length < text.length; length++) {
        uint8_t byte = (uint8_t)text.bytes[length];

        if (byte < ' ' || byte > '~' || byte == '"' || byte == '\\')
            break;
    }
    return length;
}

/* Writes the start of `text`, which is not plain. Returns how many bytes that took. */
static size_t write_character(struct writer *writer, struct text text, bool keeps_controls)
{
    uint8_t first = (uint8_t)text.bytes[0];
    size_t length = keeps_controls && first < ' ' ? 1 : printable_length(text);

    if (length)
        write_escaped(writer, text_first(text, length));
    else
        http_escape_write(writer, first);
    return MAX(length, 1);
}

static void write_characters(struct writer *writer, struct text text, bool keeps_controls)
{
    while (text.length) {
        size_t length = plain_length(text);

        if (length)
            writer_add(writer, text_first(text, length));
        else
            length = write_character(writer, text, keeps_controls);
        text = text_skip(text, length);
    }
}

/* By value, here and below, so that the caller's writer can stay in registers. */
static RARE struct writer with_escapes(struct writer writer, struct text text, bool keeps_controls)
{
    writer_add_char(&writer, '"');
    write_characters(&writer, text, keeps_controls);
    writer_add_char(&writer, '"');
    return writer;
}

static OUT_OF_LINE struct writer with_masked_target(struct writer writer,
                                                    const struct record *record)
{
    struct masking masking =
        masking_start(record->config, &record->verdict->reading.client, record->request->target);

    writer_add(&writer, KEY("target"));
    writer_add_char(&writer, '"');
    for (struct text piece; masking_next(&masking, &piece);)
        write_characters(&writer, piece, false);
    writer_add_char(&writer, '"');
    return writer;
}

/* The bytes are signed, so those past ASCII are below a space. */
static inline byte_block is_not_plain(byte_block bytes)
{
    return (bytes < ' ') | (bytes > '~') | (bytes == '"') | (bytes == '\\');
}

/* A config may break a rule over lines, so its text keeps its controls. */
static inline void write_string(struct writer *writer, struct text text, bool keeps_controls)
{
    if (LIKELY(text.length + 2 <= writer->capacity - writer->length &&
               !block_any(text, is_not_plain))) {
        char *place = writer->bytes + writer->length;

        writer->length += text.length + 2;
        place[0] = '"';
        block_copy(place + 1, text);
        place[1 + text.length] = '"';
    } else {
        *writer = with_escapes(*writer, text, keeps_controls);
    }
}

static inline void add_text(struct writer *writer, struct text key, struct text text)
{
    if (!text.length)
        return;
    writer_add(writer, key);
    write_string(writer, text, false);
}

static inline void add_constant(struct writer *writer, struct text key, const char *string)
{
    writer_add(writer, key);
    write_string(writer, text_of(string), true);
}

static inline void add_number(struct writer *writer, struct text key, uint64_t number)
{
    if (!number)
        return;
    writer_add(writer, key);
    writer_add_unsigned(writer, number);
}

static inline void add_endpoint(struct writer *writer, struct text address_key,
                                struct text port_key, const struct endpoint *endpoint)
{
    if (!endpoint)
        return;
    writer_add(writer, address_key);
    writer_add_char(writer, '"');
    address_write(writer, &endpoint->address);
    writer_add_char(writer, '"');
    add_number(writer, port_key, endpoint->port);
}

/* To the microsecond, without trailing zeroes. */
static void write_milliseconds(struct writer *writer, nanos duration)
{
    unsigned fraction = duration % MILLISECOND / MICROSECOND;

    writer_add_unsigned(writer, duration / MILLISECOND);
    if (fraction)
        writer_add_char(writer, '.');
    for (; fraction; fraction = fraction % 100 * 10)
        writer_add_char(writer, (char)('0' + fraction / 100));
}

static void add_actions(struct writer *writer, unsigned actions)
{
    struct text before = TEXT(", \"actions\": [");

    for (; actions; actions &= actions - 1, before = TEXT(", "))
        add_constant(writer, before, action_name((enum action)__builtin_ctz(actions)));
    writer_add_char(writer, ']');
}

static inline void add_wait(struct writer *writer, struct text key, nanos wait)
{
    if (!wait)
        return;
    writer_add(writer, key);
    write_milliseconds(writer, wait);
}

static RARE struct writer with_rehearsal(struct writer writer, const struct ruling *rehearsal)
{
    add_constant(&writer, TEXT(", \"dry_run\": {\"profile\": "), rehearsal->profile->name);
    add_constant(&writer, KEY("rule"), rehearsal->rule->text);
    add_constant(&writer, KEY("action"), action_name(rehearsal->step->action));
    writer_add_char(&writer, '}');
    return writer;
}

static RARE struct writer with_proof(struct writer writer, const struct reading *reading)
{
    const struct proof *proof = &reading->proof;

    if (reading->account)
        add_text(&writer, KEY("account"), text_of(reading->account));
    if (proof->method)
        add_constant(&writer, KEY("proof"), proof_method_name(proof->method));
    if (proof->key)
        add_constant(&writer, KEY("key"), proof->key);
    if (proof->failure)
        add_constant(&writer, KEY("proof_failure"), proof_failure_name(proof->failure));
    return writer;
}

struct record record_of_decision(const struct config *config, const struct decision *decision,
                                 struct http_request *request)
{
    decision_recall(decision, request);
    return (struct record){
        .config = config,
        .time = clock_wall_at(decision->time),
        .source = &decision->source,
        .destination = &decision->destination,
        .request = request,
        .server_name = decision_server_name(decision),
        .resource = decision_resource(decision),
        .verdict = &decision->verdict,
    };
}

void record_write_resource(struct writer *writer, const struct record *record)
{
    const struct http_request *request = record->request;
    struct petition petition;

    if (record->resource.length)
        writer_add(writer, record->resource);
    else if (petition_start(&petition, record->verdict->reading.type, request->method,
                            http_target_path(request->target)))
        petition_write_resource(writer, &petition);
}

static RARE struct writer with_access(struct writer writer, const struct record *record)
{
    const struct reading *reading = &record->verdict->reading;
    const struct config_statement *statement = reading_statement(record->config, reading);
    char resource_bytes[PETITION_MAX_PATH_BYTES];
    struct writer resource = WRITER_ON(resource_bytes);

    if (!record->request || !record->request->method.length)
        return writer;
    record_write_resource(&resource, record);
    add_text(&writer, KEY("action"), config_type_action(reading->type));
    add_text(&writer, KEY("resource"), writer_text(&resource));
    if (statement)
        add_number(&writer, KEY("statement"), reading->statement);
    if (statement && statement->name)
        add_constant(&writer, KEY("statement_name"), statement->name);
    return writer;
}

static void add_verdict(struct writer *writer, const struct record *record, unsigned status)
{
    const struct verdict *verdict = record->verdict;
    const struct reading *reading = &verdict->reading;

    if (reading->service) {
        add_constant(writer, KEY("service"), reading->service->name);
        add_constant(writer, KEY("type"), reading->type->name);
        add_number(writer, KEY("weight"), reading->weight);
        add_number(writer, KEY("cost"), record->cost);
        if (UNLIKELY(record->config->names_actions))
            *writer = with_access(*writer, record);
    }
    add_text(writer, KEY("user"), user_name_text(&reading->user));
    if (UNLIKELY(reading->proof.method || reading->proof.failure))
        *writer = with_proof(*writer, reading);
    add_constant(writer, KEY("verdict"), verdict_name(verdict->kind));
    if (verdict->ruling.rule) {
        add_constant(writer, KEY("profile"), verdict->ruling.profile->name);
        add_constant(writer, KEY("rule"), verdict->ruling.rule->text);
    }
    if (verdict->actions) {
        add_actions(writer, verdict->actions);
        add_wait(writer, KEY("queued_ms"), verdict->waited);
        add_wait(writer, KEY("delay_ms"), verdict->delay);
    }
    if (UNLIKELY(verdict->rehearsal.rule))
        *writer = with_rehearsal(*writer, &verdict->rehearsal);
    if (verdict->fault) {
        add_number(writer, KEY("status"), status);
        add_constant(writer, KEY("reason"), verdict->fault);
    }
}

static void add_client(struct writer *writer, const struct client_name *name)
{
    if (!name->is_address) {
        add_text(writer, KEY("client"), (struct text){name->bytes, name->length});
        return;
    }
    writer_add(writer, KEY("client"));
    writer_add_char(writer, '"');
    client_name_write(writer, name);
    writer_add_char(writer, '"');
}

static FLATTENED void write_start(struct writer *line, const struct record *record, unsigned status)
{
    struct writer copy = *line; /* which no store of a byte can change, so it stays in registers */
    struct writer *writer = &copy;

    writer_add(writer, TEXT("{\"time\": \""));
    date_write(writer, record->time);
    writer_add_char(writer, '"');
    add_client(writer, &record->verdict->reading.client);
    add_endpoint(writer, KEY("src"), KEY("src_port"), record->source);
    add_endpoint(writer, KEY("dst"), KEY("dst_port"), record->destination);
    if (record->request) {
        add_text(writer, KEY("method"), record->request->method);
        if (UNLIKELY(masking_is_needed(record->config)) && record->request->target.length)
            copy = with_masked_target(copy, record);
        else
            add_text(writer, KEY("target"), record->request->target);
        add_text(writer, KEY("host"), record->request->host);
    }
    add_text(writer, KEY("sni"), record->server_name);
    add_verdict(writer, record, status);
    *line = copy;
}

size_t record_most_bytes(const struct record *record)
{
    const struct http_request *request = record->request;
    const struct config_rule *rule = record->verdict->ruling.rule;
    const struct config_rule *rehearsed = record->verdict->rehearsal.rule;
    size_t from_config =
        (rule ? strlen(rule->text) : 0) + (rehearsed ? strlen(rehearsed->text) : 0);
    size_t from_wire = record->server_name.length;

    if (record->verdict->reading.proof.method)
        from_wire += KEY_MAX_ID_BYTES + 2 * USER_MAX_BYTES;
    if (record->config->names_actions)
        from_wire += PETITION_MAX_PATH_BYTES + CONFIG_MAX_TEMPLATE_BYTES;
    if (request)
        from_wire += request->method.length + request->target.length + request->host.length;
    return FIXED_BYTES + WIRE_GROWTH * from_wire + CONSTANT_GROWTH * from_config;
}

void record_write(struct writer *writer, const struct record *record)
{
    write_start(writer, record, record->verdict->status);
    record_write_end(writer, 0, NEVER);
}

json_t *record_json(const struct record *record)
{
    size_t capacity = record_most_bytes(record);
    struct writer line = {.bytes = malloc(capacity), .capacity = capacity};

    if (!line.bytes)
        return NULL;
    record_write(&line, record);

    json_t *tree = json_loadb(line.bytes, line.length, 0, NULL);

    free(line.bytes);
    return tree;
}

void record_write_start(struct writer *writer, const struct record *record)
{
    write_start(writer, record, 0);
}

FLATTENED void record_write_end(struct writer *writer, unsigned status, nanos duration)
{
    add_number(writer, KEY("status"), status);
    if (duration != NEVER) {
        writer_add(writer, KEY("duration_ms"));
        write_milliseconds(writer, duration);
    }
    writer_add(writer, TEXT("}\n"));
}
