#include "policy/classify.h"

#include "base/block.h"
#include "http/lookup.h"

/* How closely a service fits a host. Wildcards lie between the last two, by their length. */
#define FIT_NONE     0
#define FIT_ANY_HOST 1
#define FIT_EXACT    SIZE_MAX

static size_t service_fit(const struct config_service *service, struct text host)
{
    size_t best = service->host_count ? FIT_NONE : FIT_ANY_HOST;

    for (size_t i = 0; i < service->host_count; i++) {
        struct text pattern = service->hosts[i];

        if (!http_host_match(pattern, host))
            continue;
        if (pattern.bytes[0] != '*')
            return FIT_EXACT;
        best = MAX(best, FIT_ANY_HOST + pattern.length);
    }
    return best;
}

OUT_OF_LINE const struct config_service *
classify_host(const struct config *config, const struct config_listener *listener, struct text host)
{
    const struct config_service *best = listener ? NULL : config->services;
    size_t count = listener ? listener->service_count : config->service_count;
    size_t best_fit = FIT_NONE;

    for (size_t i = 0; i < count && best_fit != FIT_EXACT; i++) {
        const struct config_service *service =
            listener ? listener->services[i] : &config->services[i];
        size_t fit = service_fit(service, host);

        if (fit > best_fit) {
            best = service;
            best_fit = fit;
        }
    }
    return best;
}

const struct config_service *classify_service(const struct config *config,
                                              const struct config_listener *listener,
                                              struct request_view *view)
{
    if (listener && listener->service_count == 1 && !listener->services[0]->host_count)
        return listener->services[0];
    if (!listener && config->service_count == 1)
        return config->services;
    return classify_host(config, listener, request_view_host(view));
}

/* RFC 9110 section 9.3.2: a server does the same work for HEAD as for GET. */
static bool method_matches(const struct config_type *type, const struct http_request *request)
{
    if (request->method_kind == HTTP_METHOD_SAFE && request->method.length == TEXT("GET").length)
        return type->lists_get || !type->method_count;
    if (request->method_kind == HTTP_METHOD_HEAD && type->lists_get)
        return true;
    for (size_t i = 0; i < type->method_count; i++) {
        if (block_equal(type->methods[i], request->method))
            return true;
    }
    return !type->method_count;
}

static bool path_matches(const struct config_type *type, struct request_view *view)
{
    struct text path = request_view_path(view);
    size_t stem = type->stem_length;

    if (path.length < stem || !block_equal(text_first(path, stem), text_first(type->path, stem)))
        return false;
    if (stem == type->path.length)
        return stem == path.length;
    return http_pattern_match(text_skip(type->path, stem), text_skip(path, stem), view->captures);
}

static enum type_match match_pair(const struct config_match_pair *pair, enum http_place place,
                                  struct request_view *view)
{
    struct http_lookup lookup = http_lookup_start(view->request, place, pair->name);
    bool some_match = false;
    bool all_match = true;
    struct text value;

    while (http_lookup_next(&lookup, &value)) {
        if (http_glob_match(pair->value, http_value_decode(value, place, view->value_bytes)))
            some_match = true;
        else
            all_match = false;
    }
    if (!some_match)
        return TYPE_MISSED;
    return all_match ? TYPE_CERTAIN : TYPE_POSSIBLE;
}

/* The weakest of `match` and the matches of these pairs. */
static __attribute__((noinline)) enum type_match match_pairs(enum type_match match,
                                                             const struct config_match_pair *pairs,
                                                             size_t count, enum http_place place,
                                                             struct request_view *view)
{
    for (size_t i = 0; i < count && match != TYPE_MISSED; i++) {
        enum type_match next = match_pair(&pairs[i], place, view);

        match = MIN(match, next);
    }
    return match;
}

enum type_match classify_type(const struct config_type *type, struct request_view *view)
{
    if (!method_matches(type, view->request))
        return TYPE_MISSED;
    if (type->path.length && !path_matches(type, view))
        return TYPE_MISSED;
    if (type->host.length && !http_host_match(type->host, request_view_host(view)))
        return TYPE_MISSED;
    if (!type->query_count && !type->header_count)
        return TYPE_CERTAIN;

    enum type_match by_query =
        match_pairs(TYPE_CERTAIN, type->queries, type->query_count, HTTP_PLACE_QUERY, view);

    return match_pairs(by_query, type->headers, type->header_count, HTTP_PLACE_FIELD, view);
}
