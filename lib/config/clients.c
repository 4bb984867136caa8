/* The clients section. */
#include "config/lineups.h"
#include "config/sections.h"

bool read_clients(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"identify_by", .read = read_identify_by},
        {"trusted_proxies", .read = read_trusted_proxies},
        {"names_from", .read = read_names_from},
        KEY_READ("profiles", read_lineup, struct config_clients, usual),
        KEY_READ("always", read_lineup, struct config_clients, always),
        KEY_SWITCH("rate_limit_fields", struct config_clients, rate_limit_fields),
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
