#include "cluster/bulletin.h"

#include "base/hash.h"
#include "base/printable.h"
#include "policy/subject.h"

#define SUBJECT_BYTES (CLIENT_NAME_BYTES + 2 * LISTING_NAME_SIZE + 2)
#define MOST_SERVICES 256

/* By `is_release` and sanction. */
static const char *const kinds[2][SANCTION_COUNT] = {
    {"quarantine", "suspend"},
    {"release", "reinstate"},
};

bool bulletin_is_same(const struct bulletin *one, const struct bulletin *other)
{
    const struct listing_record *a = &one->record;
    const struct listing_record *b = &other->record;

    return box_name_equal(&one->origin, &other->origin) && one->is_release == other->is_release &&
           a->sanction == b->sanction && a->per == b->per &&
           text_equal(subject_name_of(&a->client), subject_name_of(&b->client)) &&
           strcmp(a->service, b->service) == 0 && strcmp(a->type, b->type) == 0;
}

void bulletin_add_key(struct writer *key, const struct bulletin *bulletin)
{
    const struct listing_record *record = &bulletin->record;
    struct text box = text_of(bulletin->origin.bytes);
    struct text site = text_cut(&box, '/');
    const struct text words[] = {site, box, text_of(kinds[bulletin->is_release][record->sanction])};
    char bytes[SUBJECT_BYTES];
    struct writer subject = WRITER_ON(bytes);

    for (size_t i = 0; i < COUNT_OF(words); i++) {
        writer_add(key, words[i]);
        writer_add_char(key, '.');
    }
    wire_add_client(&subject, &record->client, record->per);
    wire_add_text(&subject, text_of(record->service));
    wire_add_text(&subject, text_of(record->type));
    writer_add_hex(key, writer_text(&subject));
}

static bool read_kind(struct text word, struct bulletin *bulletin)
{
    for (enum sanction sanction = 0; sanction < SANCTION_COUNT; sanction++) {
        bulletin->record.sanction = sanction;
        bulletin->is_release = text_equal(word, text_of(kinds[true][sanction]));
        if (bulletin->is_release || text_equal(word, text_of(kinds[false][sanction])))
            return true;
    }
    return false;
}

bool bulletin_read_key(struct text key, struct bulletin *bulletin)
{
    struct listing_record *record = &bulletin->record;
    struct text site = text_cut(&key, '.');
    struct text box = text_cut(&key, '.');
    struct text kind = text_cut(&key, '.');
    char bytes[SUBJECT_BYTES];
    struct wire_reader subject = {.rest = {bytes, key.length / 2}};

    *bulletin = (struct bulletin){0};
    if (!box_name_make(&bulletin->origin, site, box) || !read_kind(kind, bulletin) ||
        subject.rest.length > sizeof bytes || !text_to_bytes(key, bytes, subject.rest.length))
        return false;
    wire_client(&subject, &record->client, &record->per);
    wire_string(&subject, record->service, sizeof record->service);
    wire_string(&subject, record->type, sizeof record->type);

    int most_scopes = record->sanction == SANCTION_QUARANTINE && !bulletin->is_release;

    return !subject.is_bad && !subject.rest.length &&
           !!*record->service + !!*record->type <= most_scopes;
}

/* The same on every box, and a fraction of a name's size. */
static uint32_t service_print(const char *name)
{
    return (uint32_t)hash_bytes(&(struct hash_key){0}, name, strlen(name));
}

/* A rule may have line breaks, or have been cut within a character. */
static void add_printable(struct writer *value, const char *string)
{
    char bytes[LISTING_RULE_SIZE];
    struct writer shown = WRITER_ON(bytes);

    for (struct text rest = text_of(string); rest.length;) {
        size_t length = printable_length(rest);

        writer_add(&shown, length ? text_first(rest, length) : TEXT(" "));
        rest = text_skip(rest, MAX(length, 1));
    }
    wire_add_text(value, writer_text(&shown));
}

void bulletin_add_value(struct writer *value, const struct bulletin *bulletin,
                        const struct config *config)
{
    const struct listing_record *record = &bulletin->record;
    const char *only = *record->service ? record->service : record->reason.capacity_of;

    wire_add_number(value, WIRE_VERSION);
    wire_add_number(value, bulletin->written);
    wire_add_number(value, MIN(record->since, WIRE_MOST_TIME));
    wire_add_number(value, record->until == NEVER ? 0 : MIN(record->until, WIRE_MOST_TIME));
    wire_add_text(value, text_of(record->reason.profile));
    add_printable(value, record->reason.rule);
    wire_add_text(value, text_of(record->reason.capacity_of));
    if (*only)
        wire_add_number(value, service_print(only));
    for (size_t i = 0; !*only && i < config->service_count; i++)
        wire_add_number(value, service_print(config->services[i].name));
}

static bool serves_any(struct wire_reader *prints, const struct config *config)
{
    size_t count = MIN(config->service_count, MOST_SERVICES);
    uint32_t ours[MOST_SERVICES];
    bool is_served = false;

    for (size_t i = 0; i < count; i++)
        ours[i] = service_print(config->services[i].name);
    while (prints->rest.length) {
        uint64_t print = wire_number(prints, UINT32_MAX);

        for (size_t i = 0; i < count && !is_served; i++)
            is_served = ours[i] == print;
    }
    return is_served;
}

enum receipt bulletin_read_value(struct text value, const struct config *config,
                                 struct bulletin *bulletin, bool *is_served)
{
    struct wire_reader reader = {.rest = value};
    struct listing_record *record = &bulletin->record;
    struct listing_reason *reason = &record->reason;

    if (wire_number(&reader, UINT64_MAX) != WIRE_VERSION)
        return reader.is_bad ? RECEIPT_MALFORMED : RECEIPT_OTHER_VERSION;
    wire_require(&reader, value.length <= BULLETIN_VALUE_BYTES);
    bulletin->written = wire_number(&reader, WIRE_MOST_TIME);
    record->since = wire_number(&reader, WIRE_MOST_TIME);
    record->until = wire_number(&reader, WIRE_MOST_TIME);
    if (!record->until)
        record->until = NEVER;
    wire_string(&reader, reason->profile, sizeof reason->profile);
    wire_string(&reader, reason->rule, sizeof reason->rule);
    wire_string(&reader, reason->capacity_of, sizeof reason->capacity_of);
    *is_served = serves_any(&reader, config);
    return reader.is_bad ? RECEIPT_MALFORMED : RECEIPT_TAKEN;
}
