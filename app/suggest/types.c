/* Reads the inputs: takes notes, and finds the request types and the proxies in front. */
#include <stdlib.h>

#include "http/target.h"
#include "observe/judging.h"
#include "suggest/steps.h"

#define NAME_STEM_BYTES 40

struct survey {
    struct proposal *proposal;
    struct notes *notes;
    const struct playback *inputs;
    struct paths *paths;
    struct trial trial;
    bool is_short_of_memory;
    char path[CONFIG_MAX_HEAD_BYTES];
};

/* RFC 1918, RFC 6598, RFC 4193 and loopback. Anyone else who names another client may be lying. */
static bool is_private(const struct address *address)
{
    static const char *const networks[] = {
        "10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", "127.0.0.0/8",
        "fc00::/7",   "::1",
    };
    struct prefix prefix;

    for (size_t i = 0; i < COUNT_OF(networks); i++) {
        if (prefix_parse(text_of(networks[i]), &prefix) && prefix_contains(&prefix, address))
            return true;
    }
    return false;
}

static void note_proxy(struct proposal *proposal, const struct address *peer)
{
    for (size_t i = 0; i < proposal->proxy_count; i++) {
        if (address_equal(&proposal->proxies[i], peer))
            return;
    }
    if (proposal->proxy_count < PROPOSAL_MAX_PROXIES && is_private(peer))
        proposal->proxies[proposal->proxy_count++] = *peer;
}

static void *begin(void *context, const struct sighting *sighting)
{
    struct survey *survey = context;
    struct proposal *proposal = survey->proposal;
    struct trial *trial = &survey->trial;

    /* No proposed rule rejects, so this is a request that the gateway refuses and never counts. */
    judging_decide(trial->policy, trial->config, sighting, &trial->verdict);
    if (trial->verdict.kind == VERDICT_REJECTED)
        return NULL;

    struct note *note = note_create(sighting);

    if (!note) {
        survey->is_short_of_memory = true;
        return NULL;
    }
    if (!proposal->requests++)
        proposal->first = sighting->time;
    proposal->last = sighting->time;
    proposal->tls_connections += sighting->kind == SIGHTING_TLS;
    if (note->forwarded_length)
        note_proxy(proposal, &note->source);
    notes_add(survey->notes, note);
    return note;
}

static void note_ending(struct survey *survey, struct note *note, const struct ending *ending)
{
    /* After a 101 the time is that of a conversation, not of work. */
    note->duration = ending->status == 101 ? NEVER : ending->duration;
    note->time = survey->proposal->last;
    if (note->duration != NEVER)
        notes_add(survey->notes, note);

    /* What scanners ask for is no part of the service. */
    if (ending->status != 404)
        paths_add(survey->paths, note_method(note),
                  http_path_normalise(note_path(note), survey->path), note->duration);
}

static void end(void *context, void *ticket, const struct ending *ending)
{
    struct note *note = ticket;

    if (note && note->kind == SIGHTING_REQUEST)
        note_ending(context, note, ending);
    free(note);
}

/* The letters and digits in lower case, with one "_" for whatever parts them. */
static void add_words(struct writer *name, struct text text)
{
    bool is_parted = name->length > 0;

    while (text.length && name->length < NAME_STEM_BYTES) {
        char c = ascii_lower(text.bytes[0]);
        bool is_kept = ascii_is_digit(c) || (c >= 'a' && c <= 'z');

        if (is_kept && is_parted)
            writer_add_char(name, '_');
        if (is_kept)
            writer_add_char(name, c);
        is_parted = !is_kept;
        text = text_skip(text, http_escape_value(text) < 0 ? 1 : 3);
    }
}

static bool is_taken(const struct proposal *proposal, const char *name)
{
    for (size_t i = 0; i < proposal->type_count; i++) {
        if (strcmp(proposal->types[i].name, name) == 0)
            return true;
    }
    return false;
}

static void add_type(struct proposal *proposal, const struct route *route)
{
    struct proposed_type type = {.route = *route, .median = NEVER, .weight = 1};
    struct writer name = WRITER_ON(type.name);

    add_words(&name, text_of(route->method ? route->method : "default"));
    add_words(&name, strcmp(route->pattern, "/") == 0 ? TEXT("root") : text_of(route->pattern));

    size_t stem = name.length;

    for (unsigned number = 2; is_taken(proposal, writer_string(&name)); number++) {
        name.length = stem;
        writer_add_char(&name, '_');
        writer_add_unsigned(&name, number);
    }
    proposal->types[proposal->type_count++] = type;
}

static void add_types(struct proposal *proposal, struct paths *paths)
{
    struct route routes[PROPOSAL_MAX_TYPES];
    size_t count = paths_choose(paths, routes, COUNT_OF(routes));

    for (size_t i = 0; i < count; i++)
        add_type(proposal, &routes[i]);
    add_type(proposal, &(struct route){0});
}

static bool run_survey(struct survey *survey, struct error *error)
{
    struct playback playback = {
        .paths = survey->inputs->paths,
        .path_count = survey->inputs->path_count,
        .witness = {.context = survey, .begin = begin, .end = end},
        .warn = survey->inputs->warn,
    };

    if (!trial_begin(&survey->trial, survey->proposal, NULL, error))
        return false;

    json_t *counts = inputs_play(&playback, error);

    trial_end(&survey->trial);
    if (!counts)
        return false;
    json_decref(counts);
    add_types(survey->proposal, survey->paths);
    return !survey->is_short_of_memory || error_set(error, "out of memory");
}

bool suggest_types(struct proposal *proposal, struct notes *notes, const struct playback *inputs,
                   struct error *error)
{
    struct survey *survey = calloc(1, sizeof *survey);

    if (!survey)
        return error_set(error, "out of memory");
    survey->proposal = proposal;
    survey->notes = notes;
    survey->inputs = inputs;
    survey->paths = paths_create();

    bool is_done = survey->paths ? run_survey(survey, error) : error_set(error, "out of memory");

    paths_destroy(survey->paths);
    free(survey);
    return is_done;
}
