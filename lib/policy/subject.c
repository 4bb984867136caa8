#include "policy/subject.h"

/* NULL if the request belongs to none. */
static const char *collective_of(const struct reading *reading, enum profile_per per)
{
    if (per == PER_TENANT)
        return reading->group ? reading->group->tenant : NULL;
    if (per == PER_ACCOUNT)
        return reading->account;
    return per == PER_SERVICE && reading->service ? reading->service->name : NULL;
}

enum profile_per subject_per(const struct reading *reading, enum profile_per per)
{
    if (LIKELY(per == PER_CLIENT))
        return PER_CLIENT;
    if (per == PER_ADDRESS)
        return reading->has_address ? PER_ADDRESS : PER_CLIENT;
    return collective_of(reading, per) ? per : PER_CLIENT;
}

const struct client_name *subject_name(const struct reading *reading, enum profile_per per,
                                       struct client_name *scratch)
{
    if (per == PER_CLIENT)
        return &reading->client;
    if (per == PER_ADDRESS)
        client_name_from_address(scratch, &reading->address);
    else
        client_name_from_lower(scratch, text_of(profile_per_name(per)),
                               text_of(collective_of(reading, per)));
    return scratch;
}

bool subject_name_fits(const struct client_name *name, enum profile_per per)
{
    struct text rest = {name->bytes, name->length};

    if (per == PER_CLIENT || name->is_address)
        return per <= PER_ADDRESS;
    return per != PER_ADDRESS && text_equal(text_cut(&rest, '='), text_of(profile_per_name(per)));
}

enum profile_per subject_named_by(const struct config *config, const struct client_name *name)
{
    struct text value = {name->bytes, name->length};
    struct text source = text_cut(&value, '=');

    if (name->is_address)
        return PER_ADDRESS;
    for (size_t i = 0; i < config->clients.identify_by_count; i++) {
        if (text_equal(config->clients.identify_by[i].key, source))
            return PER_CLIENT;
    }
    for (enum profile_per per = PER_TENANT; per < PROFILE_PER_COUNT; per++) {
        if (subject_name_fits(name, per))
            return per;
    }
    return PER_CLIENT;
}

static bool goes_by(const struct reading *reading, enum profile_per per,
                    const struct client_name *name)
{
    struct client_name scratch;

    return collective_of(reading, per) &&
           text_equal(subject_name_of(subject_name(reading, per, &scratch)), subject_name_of(name));
}

bool subject_represent(const struct config *config, const struct client_name *name,
                       enum profile_per per, struct reading *reading)
{
    size_t count = per == PER_TENANT ? config->clients.group_count : config->service_count;
    struct reading candidate = *reading;

    for (size_t i = 0; i < count; i++) {
        if (per == PER_TENANT)
            candidate.group = &config->clients.groups[i];
        else
            candidate.service = &config->services[i];
        if (goes_by(&candidate, per, name)) {
            *reading = candidate;
            return true;
        }
    }
    return false;
}
