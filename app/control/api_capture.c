#include "base/suggest.h"
#include "base/units.h"
#include "control/api.h"
#include "control/recorder.h"

/* An IPv6 client is a /64, here as everywhere. Only a written length is narrower. */
static bool read_range(const char *client, struct prefix *range)
{
    if (!prefix_parse(text_trim(text_of(client)), range))
        return false;
    if (!strchr(client, '/') && !address_is_v4(&range->address))
        range->bits = 64;
    return true;
}

static bool read_filter(struct api_call *call, struct tap_filter *filter)
{
    const struct config *config = call->api->config;
    const char *client = json_string_value(api_argument(call, "client"));

    *filter = (struct tap_filter){0};
    if (!client)
        return true;
    filter->has_range = read_range(client, &filter->range);
    filter->follows_verdicts = !filter->has_range || config->clients.trusted_proxy_count;
    if (filter->has_range)
        return true;
    if (!config->link_count)
        return api_refuse(call, HTTP_BADREQUEST, "client",
                          "a mirror's frames are captured by address or range, not by %s",
                          quoted(text_of(client)).bytes);
    return api_read_client(call, PER_CLIENT, &filter->name);
}

static bool read_limits(struct api_call *call, struct recorder_limits *limits)
{
    const char *count = json_string_value(api_argument(call, "count"));
    const char *size = json_string_value(api_argument(call, "size"));

    *limits = (struct recorder_limits){.frames = UINT64_MAX, .bytes = RECORDER_DEFAULT_BYTES};
    if (count && !(text_to_unsigned(text_of(count), INT64_MAX, &limits->frames) && limits->frames))
        return api_refuse(call, HTTP_BADREQUEST, "count",
                          "\"count\" must be a whole number above 0, not %s",
                          quoted(text_of(count)).bytes);
    if (size &&
        !(size_parse(text_of(size), &limits->bytes) && limits->bytes >= RECORDER_LEAST_BYTES))
        return api_refuse(call, HTTP_BADREQUEST, "size",
                          "\"size\" must be %s or more, such as 100MB, not %s",
                          size_string(RECORDER_LEAST_BYTES).bytes, quoted(text_of(size)).bytes);
    if (!api_read_duration(call, "for", &limits->time))
        return false;
    if (limits->time == NEVER)
        limits->time = RECORDER_DEFAULT_TIME;
    return true;
}

static bool start(struct api *api, const struct tap_filter *filter, struct recorder_setup setup)
{
    size_t workers = api->config->cores.worker_count;
    struct tap *taps[CONFIG_MAX_WORKERS] = {0};

    setup.taps = taps;
    while (setup.tap_count < workers && (taps[setup.tap_count] = tap_create(filter))) {
        setup.tap_count++;
        api_keep_merging(api);
    }
    recorder_destroy(api->recorder);
    api->recorder = setup.tap_count == workers ? recorder_start(&setup) : NULL;
    for (size_t i = 0; i < setup.tap_count; i++) {
        if (api->recorder)
            api->hooks->offer_tap(api->hooks->context, i, taps[i]);
        else
            tap_destroy(taps[i]);
    }
    return api->recorder != NULL;
}

void api_get_capture(struct api_call *call)
{
    struct recorder_setup setup = {.request = call->request};
    struct tap_filter filter;

    if (!read_filter(call, &filter) || !read_limits(call, &setup.limits))
        return;
    if (recorder_is_running(call->api->recorder))
        api_refuse(call, HTTP_CONFLICT, NULL, "another capture is under way; one runs at a time");
    else if (!start(call->api, &filter, setup))
        api_reply(call, NULL);
}

void api_delete_capture(struct api_call *call)
{
    if (!recorder_is_running(call->api->recorder)) {
        api_refuse(call, HTTP_NOTFOUND, NULL, "no capture is under way");
        return;
    }
    recorder_stop(call->api->recorder);
    api_reply(call, recorder_describe(call->api->recorder));
}
