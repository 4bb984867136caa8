#include "replay/draft.h"

#include "base/block.h"

size_t draft_size(const struct sighting *sighting)
{
    const struct http_request *request = sighting->request;

    if (!request)
        return sizeof(struct draft) + sighting->server_name.length;
    return sizeof(struct draft) + request->method.length + request->target.length +
           request->host.length;
}

static inline uint32_t append(char **end, struct text text)
{
    block_copy(*end, text);
    *end += text.length;
    return (uint32_t)text.length;
}

void draft_fill(struct draft *draft, const struct sighting *sighting)
{
    const struct http_request *request = sighting->request;
    char *end = (char *)(draft + 1);

    draft->time = sighting->time;
    draft->duration = NEVER;
    draft->holder.rule = NULL;
    draft->cost = 0;
    draft->status = 0;
    draft->method_length = request ? append(&end, request->method) : 0;
    draft->target_length = request ? append(&end, request->target) : 0;
    draft->host_length = append(&end, request ? request->host : sighting->server_name);
    draft->is_tls = !request;
    draft->source = sighting->source;
    draft->destination = sighting->destination;
}
