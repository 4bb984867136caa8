#include "config/lineups.h"
#include "config/sections.h"
#include "config/values.h"

static bool read_usual(struct loader *loader, const struct node *node, void *clients)
{
    return read_lineup(loader, node, &((struct config_clients *)clients)->usual);
}

static bool read_always(struct loader *loader, const struct node *node, void *clients)
{
    return read_lineup(loader, node, &((struct config_clients *)clients)->always);
}

static bool read_rate_limit_fields(struct loader *loader, const struct node *node, void *clients)
{
    return read_switch(loader, node, &((struct config_clients *)clients)->rate_limit_fields);
}

bool read_clients(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"identify_by", .read = read_identify_by},
        {"trusted_proxies", .read = read_trusted_proxies},
        {"names_from", .read = read_names_from},
        {"profiles", .read = read_usual},
        {"always", .read = read_always},
        {"rate_limit_fields", .read = read_rate_limit_fields},
        {"groups", .read = read_groups},
        {"allow", .read = read_allow_list},
        {"block", .read = read_block_list},
        {0},
    };
    struct config_clients *clients = &((struct config *)target)->clients;

    clients->rate_limit_fields = true;
    return identify_by_default(loader, clients) && read_mapping(loader, node, keys, clients) &&
           lineup_complete(loader, node->key_line, &clients->usual) &&
           lineups_for_assignment(loader);
}
