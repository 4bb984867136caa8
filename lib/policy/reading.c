#include "policy/reading.h"

#include "base/memory.h"
#include "policy/classify.h"
#include "policy/identity.h"
#include "policy/weight.h"

struct reader {
    const struct config *config;
    struct weight_repeats repeats;
    struct request_view view;
};

static const struct refusal head_too_long = {431, "The head is too long."};
static const struct refusal two_names = {400, "The field that names the client has two values."};
static const struct refusal unknown_host = {421, "No service here has that host."};
static const struct refusal weight_refusals[] = {
    [WEIGHT_NEEDS_LENGTH] = {411, "This request is weighed by its size, so needs Content-Length."},
    [WEIGHT_TOO_MANY_READINGS] = {400, "A parameter or field repeats too often to be weighed."},
};

struct reader *reader_create(const struct config *config, int node)
{
    struct reader *reader = memory_reserve(sizeof *reader, node, memory_use_on(node));

    if (reader)
        reader->config = config;
    return reader;
}

void reader_destroy(struct reader *reader)
{
    memory_release(reader);
}

/* The first type that matches. But where a repeated parameter makes that match doubtful, the
 * server may see a later type, and the dearer one counts. */
static const struct refusal *read_type(struct reader *reader, struct reading *reading)
{
    enum type_match match = TYPE_MISSED;

    reading->weight = 0;
    for (const struct config_type *type = reader->config->types; match != TYPE_CERTAIN; type++) {
        enum weight_result result = WEIGHT_KNOWN;
        uint32_t weight = 1;

        match = classify_type(type, &reader->view);
        if (match == TYPE_MISSED)
            continue;
        if (type->weight)
            result = weight_read(type, &reader->view, &reader->repeats, &weight);
        if (UNLIKELY(result != WEIGHT_KNOWN))
            return &weight_refusals[result];
        if (weight > reading->weight) {
            reading->type = type;
            reading->weight = weight;
        }
    }
    return NULL;
}

static const struct refusal *read_all(struct reader *reader, const struct http_request *request,
                                      const struct address *peer,
                                      const struct config_listener *listener,
                                      struct reading *reading)
{
    if (UNLIKELY(!identity_read(&reader->config->clients, request, peer, reading)))
        return &two_names;
    if (UNLIKELY(request->head.bytes.length > CONFIG_MAX_HEAD_BYTES))
        return &head_too_long;
    request_view_start(&reader->view, request);
    reading->service = classify_service(reader->config, listener, &reader->view);
    return LIKELY(reading->service) ? read_type(reader, reading) : &unknown_host;
}

bool reading_take(struct reader *reader, const struct arrival *arrival, struct reading *reading,
                  struct refusal *refusal)
{
    reading->has_address = true;
    reading->group = NULL;
    reading->account = NULL;

    const struct refusal *cause =
        read_all(reader, arrival->request, arrival->peer, arrival->listener, reading);

    if (LIKELY(!cause))
        return true;
    *refusal = *cause;
    reading->service = NULL;
    reading->type = NULL;
    reading->weight = 0;
    return false;
}
