/* What an allowing statement does to a request on its way to the server. */
#include "base/ascii.h"
#include "config/statements.h"
#include "config/values.h"
#include "http/syntax.h"
#include "http/target.h"

static bool check_allows(struct loader *loader, const struct node *node,
                         const struct config_statement *statement)
{
    return !statement->denies ||
           loader_fail(loader, node->key_line, "%s is for a statement that allows",
                       quoted(node->key).bytes);
}

/* To change one of these would change how the request is framed, or what it was judged by. */
static bool is_the_gateways(struct text name)
{
    static const char *const names[] = {
        "Host",    "Content-Length", "Transfer-Encoding", "Connection",       "Keep-Alive", "TE",
        "Upgrade", "Expect",         "X-Forwarded-For",   "X-Forwarded-Proto"};

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (http_names_are_alike(name, text_of(names[i])))
            return true;
    }
    return http_name_is_like_ours(name);
}

static struct config_field_edit *add_edit(struct loader *loader, unsigned line, struct text name,
                                          struct config_statement *statement)
{
    if (!http_is_token(name) || name.length > CONFIG_MAX_NAME_BYTES) {
        loader_report(loader, line, "%s cannot be the name of a field", quoted(name).bytes);
        return NULL;
    }
    if (is_the_gateways(name)) {
        loader_report(loader, line, "the field %s is the gateway's own, and cannot be edited",
                      quoted(name).bytes);
        return NULL;
    }
    statement->edits =
        loader_extend(loader, statement->edits, statement->edit_count, sizeof *statement->edits);
    if (!statement->edits)
        return NULL;

    struct config_field_edit *edit = &statement->edits[statement->edit_count++];

    return loader_keep(loader, name, &edit->name) ? edit : NULL;
}

bool read_set_fields(struct loader *loader, const struct node *node, void *target)
{
    struct statement_draft *draft = target;

    if (node->kind != NODE_MAPPING)
        return loader_expected(loader, node, "a mapping such as {X-Tenant: \"{account}\"}");
    if (!check_allows(loader, node, draft->statement) ||
        !check_count(loader, node, node->count, CONFIG_MAX_FIELD_EDITS))
        return false;
    for (const struct node *item = node->items; item < node->items + node->count; item++) {
        struct config_field_edit *edit =
            add_edit(loader, item->key_line, item->key, draft->statement);

        if (!edit || !read_template(loader, item, &draft->scope, &edit->value))
            return false;
    }
    return true;
}

static bool read_removed_field(struct loader *loader, const struct node *node, void *statement)
{
    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "a list of field names");
    return add_edit(loader, node->line, node_text(node), statement) != NULL;
}

bool read_remove_fields(struct loader *loader, const struct node *node, void *target)
{
    struct config_statement *statement = ((struct statement_draft *)target)->statement;

    return check_allows(loader, node, statement) &&
           read_each(loader, node, CONFIG_MAX_FIELD_EDITS, read_removed_field, statement);
}

bool read_rewrite(struct loader *loader, const struct node *node, void *target)
{
    struct statement_draft *draft = target;
    struct config_template *rewrite = &draft->statement->rewrite;
    struct text written = node_text(node);

    if (!check_allows(loader, node, draft->statement) ||
        !read_template(loader, node, &draft->scope, rewrite))
        return false;

    bool is_path = written.bytes[0] == '/' || rewrite->parts[0].source == TEMPLATE_PATH;

    return (is_path && ascii_is_visible(written) && !ascii_has_any(written, "?") &&
            !http_path_is_ambiguous(written)) ||
           loader_expected(loader, node,
                           "a path such as \"/v2{path}\", percent-encoded, with no query, dot "
                           "segment or \";\"");
}
