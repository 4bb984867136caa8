/* The kinds of client, which groups have and profiles apply to. */
#include "config/sections.h"
#include "config/values.h"

struct loader_kind *read_kind(struct loader *loader, const struct node *node)
{
    struct loader_kind *kind = &loader->kinds[loader->kind_count];

    for (size_t i = 0; i < loader->kind_count; i++) {
        if (text_equal_nocase(text_of(loader->kinds[i].name), node_text(node)))
            return &loader->kinds[i];
    }
    if (loader->kind_count == CONFIG_MAX_KINDS) {
        loader_report(loader, node->line, "there may be at most %d kinds of client",
                      CONFIG_MAX_KINDS);
        return NULL;
    }
    kind->bit = 1ULL << loader->kind_count++;
    kind->line = node->line;
    return read_name(loader, node, &kind->name) ? kind : NULL;
}

bool review_kinds(struct loader *loader)
{
    const struct loader_kind *end = loader->kinds + loader->kind_count;

    for (const struct loader_kind *kind = loader->kinds; kind < end; kind++) {
        struct suggestion suggestion = suggest_for(text_of(kind->name));

        if (kind->has_group)
            continue;
        for (const struct loader_kind *other = loader->kinds; other < end; other++) {
            if (other->has_group)
                suggest_offer(&suggestion, text_of(other->name));
        }
        if (!loader_warn(loader, kind->line, "no group is of the kind \"%s\"%s", kind->name,
                         suggest_hint(&suggestion)))
            return false;
    }
    return true;
}
