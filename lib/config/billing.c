#include "config/billing.h"

#include "base/units.h"
#include "config/sections.h"
#include "config/values.h"

#define MOST_PRICE 1e9

static bool read_price(struct loader *loader, const struct node *node, void *target)
{
    double *price = target;

    return (amount_parse(node_text(node), 2 * MOST_PRICE, price) && *price <= MOST_PRICE) ||
           loader_expected(loader, node, "a number from 0 to 10^9, such as 0.002");
}

static bool read_markup(struct loader *loader, const struct node *node, void *target)
{
    struct text text = node_text(node);
    double *markup = target;

    if (!text.length || text_end(text)[-1] != '%')
        return read_price(loader, node, markup);
    if (!amount_parse(text_trim(text_first(text, text.length - 1)), MOST_PRICE, markup))
        return loader_expected(loader, node, "a part such as 0.2 or 20%%");
    *markup /= 100;
    return true;
}

bool read_billing(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        KEY_READ("per_request", read_price, struct config_billing, per_request),
        KEY_READ("per_cost", read_price, struct config_billing, per_cost),
        KEY_READ("per_gb", read_price, struct config_billing, per_gb),
        KEY_READ("markup", read_markup, struct config_billing, markup),
        {0},
    };
    struct config_billing *billing = loader_allocate(loader, 1, sizeof *billing);

    ((struct config_service *)target)->billing = billing;
    loader->config->has_billing = true;
    if (!billing || !read_mapping(loader, node, keys, billing))
        return false;
    return !loader->is_live || loader->config->state_directory ||
           loader_fail(loader, node->key_line,
                       "\"billing\" needs a directory for what it counts; add one at the top, such "
                       "as \"state: /var/lib/spillway\"");
}
