#include "proxy/tally.h"

#include <stdlib.h>

struct service_tally *tally_of(struct service_tally **list, const char *service)
{
    for (; *list; list = &(*list)->next) {
        if (strcmp((*list)->service, service) == 0)
            return *list;
    }

    struct service_tally *tally = aligned_alloc(CACHE_LINE, sizeof *tally);

    if (tally) {
        memset(tally, 0, sizeof *tally);
        memcpy(tally->service, service, strnlen(service, CONFIG_MAX_NAME_BYTES));
        *list = tally;
    }
    return tally;
}

void tallies_free(struct service_tally *list)
{
    while (list) {
        struct service_tally *next = list->next;

        free(list);
        list = next;
    }
}
