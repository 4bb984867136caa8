/* The request_types section. */
#include "base/ascii.h"
#include "config/sections.h"
#include "config/templates.h"
#include "config/values.h"
#include "expr/scopes.h"
#include "http/pattern.h"
#include "http/syntax.h"
#include "http/target.h"

#define MAX_TYPES         1024
#define MAX_MATCH_ITEMS   16 /* methods, parameters or fields in one match */
#define MAX_PATTERN_BYTES 1024
#define MAX_ACTION_BYTES  128

static char ascii_upper(char c)
{
    return (char)(c >= 'a' && c <= 'z' ? c - ('a' - 'A') : c);
}

static bool read_method(struct loader *loader, const struct node *node, void *target)
{
    struct config_type *type = target;
    struct text method = node_text(node);

    /* These are token bytes, but whoever writes them means a pattern. */
    if (!http_is_token(method) || strpbrk(method.bytes, "*|"))
        return loader_expected(loader, node, "a method such as GET, or a list of them");
    type->lists_get |= text_equal_nocase(method, TEXT("GET"));
    return loader_copy_as(loader, method, ascii_upper, &type->methods[type->method_count++]);
}

static bool read_methods(struct loader *loader, const struct node *node, void *target)
{
    struct config_type *type = target;

    if (!list_length(node))
        return loader_fail(loader, node->line, "\"method\" is empty; leave it out to match any");
    type->methods = loader_allocate(loader, list_length(node), sizeof(struct text));
    return type->methods && read_each(loader, node, MAX_MATCH_ITEMS, read_method, type);
}

static bool read_path_pattern(struct loader *loader, const struct node *node, void *target)
{
    struct config_type *type = target;
    struct text written = node_text(node);
    char scratch[MAX_PATTERN_BYTES];
    struct error cause;

    if (!written.length || written.length > sizeof(scratch))
        return loader_expected(loader, node, "one pattern such as /items/{id}, of at most %d bytes",
                               MAX_PATTERN_BYTES);

    struct text normal = http_path_normalise(written, scratch);

    if (!http_pattern_check(written, &cause) || !http_pattern_check(normal, &cause))
        return loader_fail(loader, node->line, "path %s: %s", quoted(written).bytes, cause.message);
    type->stem_length = http_pattern_stem_length(normal);
    return loader_keep(loader, normal, &type->path);
}

static bool read_host_pattern(struct loader *loader, const struct node *node, void *target)
{
    struct config_type *type = target;

    return read_host(loader, node, &type->host);
}

struct pair_list {
    struct config_match_pair *pairs;
    size_t count;
    bool of_fields;
};

static bool add_pair(struct loader *loader, unsigned line, struct pair_list *list, struct text name,
                     struct text value)
{
    struct config_match_pair *pair = &list->pairs[list->count++];

    if (list->of_fields ? !http_is_token(name) : !name.length)
        return loader_fail(loader, line, "%s cannot be the name of a %s", quoted(name).bytes,
                           list->of_fields ? "header" : "parameter");
    if (name.length + value.length > MAX_PATTERN_BYTES)
        return loader_fail(loader, line, "%s and its value may have at most %d bytes",
                           quoted(name).bytes, MAX_PATTERN_BYTES);
    if (!loader_keep(loader, value, &pair->value))
        return false;
    return list->of_fields ? loader_copy_as(loader, name, ascii_lower, &pair->name)
                           : loader_keep(loader, name, &pair->name);
}

static bool read_required_name(struct loader *loader, const struct node *node, void *list)
{
    struct text name = node_text(node);

    if (node->kind != NODE_SCALAR || strchr(name.bytes, '='))
        return loader_expected(loader, node, "names, or a mapping such as {name: value}");
    return add_pair(loader, node->line, list, name, TEXT("*"));
}

static bool read_required_value(struct loader *loader, const struct node *node,
                                struct pair_list *list)
{
    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "one value, or \"*\" for any");
    return add_pair(loader, node->key_line, list, node->key, node->text);
}

static bool read_pairs(struct loader *loader, const struct node *node, struct pair_list *list)
{
    list->pairs = loader_allocate(loader, MAX(node->count, 1), sizeof(struct config_match_pair));
    if (!list->pairs)
        return false;
    if (node->kind != NODE_MAPPING)
        return read_each(loader, node, MAX_MATCH_ITEMS, read_required_name, list);
    if (!check_count(loader, node, node->count, MAX_MATCH_ITEMS))
        return false;
    for (size_t i = 0; i < node->count; i++) {
        if (!read_required_value(loader, &node->items[i], list))
            return false;
    }
    return true;
}

static bool read_queries(struct loader *loader, const struct node *node, void *target)
{
    struct config_type *type = target;
    struct pair_list list = {.of_fields = false};
    bool done = read_pairs(loader, node, &list);

    type->queries = list.pairs;
    type->query_count = list.count;
    return done;
}

static bool read_headers(struct loader *loader, const struct node *node, void *target)
{
    struct config_type *type = target;
    struct pair_list list = {.of_fields = true};
    bool done = read_pairs(loader, node, &list);

    type->headers = list.pairs;
    type->header_count = list.count;
    return done;
}

static bool read_match(struct loader *loader, const struct node *node, void *type)
{
    static const struct key keys[] = {
        {"path", .read = read_path_pattern}, {"method", .read = read_methods},
        {"host", .read = read_host_pattern}, {"query", .read = read_queries},
        {"header", .read = read_headers},    {0},
    };

    return read_mapping(loader, node, keys, type);
}

static bool read_weight(struct loader *loader, const struct node *node, void *target)
{
    struct config_type *type = target;
    struct text captures[HTTP_MAX_CAPTURES];
    size_t count = type->path.length ? http_pattern_capture_names(type->path, captures) : 0;
    struct expr_scope scope = expr_weight_scope(captures, count);

    if (!read_formula(loader, node, &scope, EXPR_NUMBER, &type->weight))
        return false;
    type->weight_text = loader_copy(loader, node_text(node));
    return type->weight_text != NULL;
}

static bool read_tune_unit(struct loader *loader, const struct node *node, void *type)
{
    return read_duration(loader, node, MICROSECOND, HOUR, &((struct config_type *)type)->tune_unit);
}

static bool read_tune(struct loader *loader, const struct node *node, void *type)
{
    static const struct key keys[] = {
        {"unit", .read = read_tune_unit, .is_required = true},
        {0},
    };

    return read_mapping(loader, node, keys, type);
}

static bool read_action(struct loader *loader, const struct node *node, void *target)
{
    struct config_type *type = target;
    struct text action = node_text(node);

    if (!ascii_is_visible(action) || action.length > MAX_ACTION_BYTES ||
        ascii_has_any(action, "*{}"))
        return loader_expected(loader, node, "a word such as \"shop:GetItem\", of at most %d bytes",
                               MAX_ACTION_BYTES);
    loader->config->names_actions = true;
    return loader_keep(loader, action, &type->action);
}

static bool read_resource(struct loader *loader, const struct node *node, void *target)
{
    struct config_type *type = target;
    struct text captures[HTTP_MAX_CAPTURES];
    struct template_scope scope = {TEMPLATE_FOR_RESOURCE, captures,
                                   http_pattern_capture_names(type->path, captures)};

    loader->config->names_actions = true;
    return read_template(loader, node, &scope, &type->resource);
}

static const struct key type_keys[] = {
    {"match", .read = read_match},   {"weight", .read = read_weight},
    {"tune", .read = read_tune},     KEY_NUMBER(struct config_type, unreadable, 1, EXPR_MAX_WEIGHT),
    {"action", .read = read_action}, {"resource", .read = read_resource},
    {"heavy", .read = read_heavy},   {0},
};

static bool matches_everything(const struct config_type *type)
{
    return !type->method_count && !type->path.length && !type->host.length && !type->query_count &&
           !type->header_count;
}

static bool read_named_type(struct loader *loader, const struct node *node)
{
    struct config *config = loader->config;
    struct config_type *type = &config->types[config->type_count];

    type->index = config->type_count++;
    type->name = loader_copy(loader, node->key);
    if (!type->name || !read_mapping(loader, node, type_keys, type))
        return false;
    if (type == config->types || !matches_everything(type - 1))
        return true;
    return loader_warn(loader, node->key_line,
                       "type \"%s\" is never reached: \"%s\" comes first and matches everything",
                       type->name, type[-1].name);
}

/* `node` is NULL if the config does not mention it. */
static bool read_default_type(struct loader *loader, const struct node *node)
{
    struct config_type *type = &loader->config->types[loader->config->type_count];

    type->index = loader->config->type_count++;
    type->name = "default";
    if (!node)
        return true;
    if (!read_mapping(loader, node, type_keys, type))
        return false;
    return matches_everything(type) ||
           loader_fail(loader, node->key_line,
                       "type \"default\" takes what no other type matches, so it has no \"match\"");
}

bool read_types(struct loader *loader, const struct node *node, void *target)
{
    struct config *config = target;
    const struct node *fallback = node_find(node, "default");

    if (!check_names(loader, node, MAX_TYPES))
        return false;
    config->types = loader_allocate(loader, node->count + 1, sizeof(struct config_type));
    if (!config->types)
        return false;
    for (size_t i = 0; i < node->count; i++) {
        if (&node->items[i] != fallback && !read_named_type(loader, &node->items[i]))
            return false;
    }
    return read_default_type(loader, fallback);
}
