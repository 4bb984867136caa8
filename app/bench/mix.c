#include "bench/mix.h"

#include <stdlib.h>

#include "base/random.h"
#include "http/lookup.h"

#define STAND_IN_HOST TEXT("bench.example")

struct sampler {
    struct mix *mix;
    struct random random;
    char bytes[MIX_MAX_HEAD_BYTES];
};

static void add_field(struct writer *out, struct text name, struct text value)
{
    writer_add(out, name);
    writer_add(out, TEXT(": "));
    writer_add(out, value);
    writer_add(out, TEXT("\r\n"));
}

/* Framing and the life of the connection are the load's to choose. */
static void write_lines(struct writer *out, const struct http_request *request)
{
    struct text host = request->authority.length ? request->authority : request->host;

    writer_add(out, request->method);
    writer_add_char(out, ' ');
    writer_add(out, request->target);
    writer_add(out, TEXT(" HTTP/1.1\r\n"));
    add_field(out, TEXT("Host"), host.length ? host : STAND_IN_HOST);
    for (unsigned i = 0; i < request->head.field_count; i++) {
        const struct http_field *field = &request->head.fields[i];

        if (field->kind == HTTP_FIELD_OTHER && !text_equal_nocase(field->name, TEXT(MIX_TAG_FIELD)))
            add_field(out, field->name, field->value);
    }
}

static bool can_be_sent(const struct sighting *sighting)
{
    const unsigned added_fields = 4;

    return sighting->kind == SIGHTING_REQUEST &&
           sighting->request->method_kind != HTTP_METHOD_CONNECT &&
           sighting->request->head.field_count + added_fields < HTTP_MAX_FIELDS;
}

/* Reservoir sampling: the nth request takes a slot with a chance of slots / n. */
static void *begin(void *context, const struct sighting *sighting)
{
    struct sampler *sampler = context;
    struct writer out = WRITER_ON(sampler->bytes);

    if (!can_be_sent(sighting))
        return NULL;

    uint64_t slot = sampler->mix->requests++;

    if (slot >= MIX_MAX_SAMPLES)
        slot = random_below(&sampler->random, slot + 1);
    if (slot >= MIX_MAX_SAMPLES)
        return NULL;
    write_lines(&out, sighting->request);

    size_t lines_length = out.length;

    http_forwarded_write(&out, &sighting->request->head);

    struct sample *sample = out.overflowed ? NULL : malloc(sizeof *sample + out.length);

    if (!sample)
        return NULL;
    *sample = (struct sample){
        .client = sighting->source.address,
        .is_head = sighting->request->method_kind == HTTP_METHOD_HEAD,
        .slot = (uint32_t)slot,
        .lines_length = (uint32_t)lines_length,
        .forwarded_length = (uint32_t)(out.length - lines_length),
    };
    memcpy(sample->bytes, out.bytes, out.length);
    return sample;
}

static void end(void *context, void *ticket, const struct ending *ending)
{
    struct mix *mix = ((struct sampler *)context)->mix;
    struct sample *sample = ticket;

    if (!sample)
        return;
    sample->status = ending->status >= 200 && ending->status <= 599 ? ending->status : 200;
    sample->request_body_bytes = (uint32_t)MIN(ending->request_body_bytes, MIX_MAX_BODY_BYTES);

    /* RFC 9112 section 6.3. */
    if (!sample->is_head && sample->status != 204 && sample->status != 304)
        sample->answer_body_bytes = (uint32_t)MIN(ending->answer_body_bytes, MIX_MAX_BODY_BYTES);
    free(mix->samples[sample->slot]);
    mix->samples[sample->slot] = sample;
}

static bool has_client(const struct mix *mix, const struct address *client)
{
    for (uint32_t i = mix->count; i-- > 0;) {
        if (address_equal(&mix->samples[i]->client, client))
            return true;
    }
    return false;
}

static void close_ranks(struct mix *mix)
{
    for (size_t slot = 0; slot < MIX_MAX_SAMPLES; slot++) {
        struct sample *sample = mix->samples[slot];

        mix->samples[slot] = NULL;
        if (sample) {
            mix->clients += !has_client(mix, &sample->client);
            mix->samples[mix->count++] = sample;
        }
    }
}

struct mix *mix_read(const struct playback *inputs, struct error *error)
{
    struct sampler sampler = {.mix = calloc(1, sizeof(struct mix))};
    struct playback playback = {inputs->paths,
                                inputs->path_count,
                                {.context = &sampler, .begin = begin, .end = end},
                                .warn = inputs->warn};

    if (!sampler.mix) {
        error_set(error, "out of memory");
        return NULL;
    }

    json_t *counts = inputs_play(&playback, error);
    bool is_read = counts != NULL;

    json_decref(counts);
    close_ranks(sampler.mix);
    if (is_read && sampler.mix->count)
        return sampler.mix;
    if (is_read)
        error_set(error, "%s holds no plain HTTP request to send", inputs->paths[0]);
    mix_free(sampler.mix);
    return NULL;
}

void mix_free(struct mix *mix)
{
    for (uint32_t i = 0; mix && i < mix->count; i++)
        free(mix->samples[i]);
    free(mix);
}
