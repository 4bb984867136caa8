#include "config/document.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/suggest.h"
#include "config/syntax.h"

#define NODE_OVERHEAD_BYTES 16

struct anchor {
    const char *name;
    struct node node;
    size_t bytes;
};

/* An alias shares its anchor's items, so the tree stays small; but whoever walks it pays for every
 * use, so each use counts toward `bytes`. */
struct builder {
    yaml_parser_t parser;
    yaml_event_t event;
    struct text yaml;
    const char *path;
    struct arena *arena;
    struct error *error;
    struct anchor *anchors;
    size_t anchor_count;
    size_t bytes;
    unsigned depth;
};

static bool build_node(struct builder *builder, struct node *node);

PRINTF_LIKE(3, 4) static bool fail(struct builder *builder, unsigned line, const char *format, ...)
{
    char cause[sizeof(builder->error->message)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(cause, sizeof(cause), format, arguments);
    va_end(arguments);
    error_set(builder->error, "%s:%u: %s", builder->path, line, cause);
    return false;
}

static bool next_event(struct builder *builder)
{
    yaml_event_delete(&builder->event);
    return yaml_parser_parse(&builder->parser, &builder->event) ||
           syntax_explain(&builder->parser, builder->yaml, builder->path, builder->error);
}

static unsigned event_line(const struct builder *builder)
{
    return (unsigned)builder->event.start_mark.line + 1;
}

static bool spend(struct builder *builder, size_t bytes)
{
    builder->bytes += bytes;
    return builder->bytes <= DOCUMENT_MAX_BYTES ||
           fail(builder, event_line(builder),
                "the config is too large: with its aliases written out it passes %d MiB",
                DOCUMENT_MAX_BYTES >> 20);
}

static bool build_alias(struct builder *builder, struct node *node)
{
    struct text name = text_of((const char *)builder->event.data.alias.anchor);
    struct suggestion suggestion = suggest_for(name);

    for (size_t i = builder->anchor_count; i--;) {
        const struct anchor *anchor = &builder->anchors[i];

        if (text_equal(name, text_of(anchor->name))) {
            node->kind = anchor->node.kind;
            node->text = anchor->node.text;
            node->items = anchor->node.items;
            node->count = anchor->node.count;
            return spend(builder, anchor->bytes);
        }
    }
    for (size_t i = 0; i < builder->anchor_count; i++)
        suggest_offer(&suggestion, text_of(builder->anchors[i].name));
    return fail(builder, node->line, "no anchor named %s ends before this alias%s",
                quoted(name).bytes, suggest_hint(&suggestion));
}

static bool build_scalar(struct builder *builder, struct node *node)
{
    const yaml_event_t *event = &builder->event;
    struct text text = {(const char *)event->data.scalar.value, event->data.scalar.length};
    bool is_null =
        !text.length || text_equal(text, TEXT("~")) || text_equal_nocase(text, TEXT("null"));

    if (memchr(text.bytes, '\0', text.length))
        return fail(builder, node->line, "%s holds a NUL", quoted(text).bytes);
    node->kind = is_null && event->data.scalar.plain_implicit ? NODE_EMPTY : NODE_SCALAR;
    node->text = (struct text){arena_copy(builder->arena, text), text.length};
    if (!node->text.bytes)
        return fail(builder, node->line, "out of memory");
    return spend(builder, text.length);
}

static bool append(struct builder *builder, struct node *node, const struct node *item)
{
    if (node->kind == NODE_MAPPING && node->count == DOCUMENT_MAX_KEYS)
        return fail(builder, item->key_line, "a mapping may have at most %d keys",
                    DOCUMENT_MAX_KEYS);
    node->items = arena_extend(builder->arena, node->items, node->count, sizeof(*item));
    if (!node->items)
        return fail(builder, item->line, "out of memory");
    node->items[node->count++] = *item;
    return true;
}

static bool build_list(struct builder *builder, struct node *list)
{
    list->kind = NODE_LIST;
    while (next_event(builder)) {
        struct node item = {.key = list->key, .key_line = event_line(builder)};

        if (builder->event.type == YAML_SEQUENCE_END_EVENT)
            return true;
        if (!build_node(builder, &item) || !append(builder, list, &item))
            return false;
    }
    return false;
}

static const struct node *find_exactly(const struct node *mapping, struct text key)
{
    for (size_t i = 0; i < mapping->count; i++) {
        if (text_equal(mapping->items[i].key, key))
            return &mapping->items[i];
    }
    return NULL;
}

/* yaml.org/type/merge.html: the mapping's own keys win, then those of the earlier source. */
static bool merge(struct builder *builder, struct node *mapping, const struct node *sources)
{
    size_t count = sources->kind == NODE_LIST ? sources->count : 1;

    for (size_t i = 0; i < count; i++) {
        const struct node *source = sources->kind == NODE_LIST ? &sources->items[i] : sources;

        if (source->kind != NODE_MAPPING)
            return fail(builder, source->line, "\"<<\" takes a mapping, or a list of mappings");
        for (size_t j = 0; j < source->count; j++) {
            const struct node *entry = &source->items[j];

            if (!find_exactly(mapping, entry->key) && !append(builder, mapping, entry))
                return false;
        }
    }
    return true;
}

static bool build_entry(struct builder *builder, struct node *value)
{
    struct node key = {0};

    if (!build_node(builder, &key))
        return false;
    if (key.kind == NODE_LIST || key.kind == NODE_MAPPING)
        return fail(builder, key.line,
                    "a key must be plain text; put a value that starts with [ or { in quotes");
    *value = (struct node){.key = key.text, .key_line = key.line};
    return next_event(builder) && build_node(builder, value);
}

static bool build_mapping(struct builder *builder, struct node *mapping)
{
    struct node merged = {0};

    mapping->kind = NODE_MAPPING;
    while (next_event(builder)) {
        struct node value = {0};

        if (builder->event.type == YAML_MAPPING_END_EVENT)
            return !merged.line || merge(builder, mapping, &merged);
        if (!build_entry(builder, &value))
            return false;

        bool is_merge = text_equal(value.key, TEXT("<<"));
        const struct node *first = is_merge ? &merged : find_exactly(mapping, value.key);

        if (first && first->line)
            return fail(builder, value.key_line, "duplicate key %s; the first is on line %u",
                        quoted(value.key).bytes, first->key_line);
        if (is_merge)
            merged = value;
        else if (!append(builder, mapping, &value))
            return false;
    }
    return false;
}

static bool build_value(struct builder *builder, struct node *node, const yaml_char_t *tag)
{
    if (tag && !text_starts_with(text_of((const char *)tag), TEXT("tag:yaml.org,2002:")))
        return fail(builder, node->line, "unknown tag %s; put a value that starts with ! in quotes",
                    quoted(text_of((const char *)tag)).bytes);
    if (builder->event.type == YAML_SCALAR_EVENT)
        return build_scalar(builder, node);
    if (builder->depth == DOCUMENT_MAX_DEPTH)
        return fail(builder, node->line, "lists and mappings may be nested at most %d deep",
                    DOCUMENT_MAX_DEPTH);
    builder->depth++;

    bool built = builder->event.type == YAML_SEQUENCE_START_EVENT ? build_list(builder, node)
                                                                  : build_mapping(builder, node);

    builder->depth--;
    return built;
}

static bool build_anchored(struct builder *builder, struct node *node, const yaml_char_t *name,
                           const yaml_char_t *tag)
{
    if (!name)
        return build_value(builder, node, tag);

    size_t before = builder->bytes;
    const char *kept_name = arena_copy(builder->arena, text_of((const char *)name));

    if (!build_value(builder, node, tag))
        return false;
    if (builder->anchor_count == DOCUMENT_MAX_ANCHORS)
        return fail(builder, node->line, "a config may have at most %d anchors",
                    DOCUMENT_MAX_ANCHORS);
    builder->anchors = arena_extend(builder->arena, builder->anchors, builder->anchor_count,
                                    sizeof(struct anchor));
    if (!kept_name || !builder->anchors)
        return fail(builder, node->line, "out of memory");
    builder->anchors[builder->anchor_count++] =
        (struct anchor){kept_name, *node, builder->bytes - before};
    return true;
}

/* Starts at the node's first event, and stops at its last. */
static bool build_node(struct builder *builder, struct node *node)
{
    const yaml_event_t *event = &builder->event;

    node->line = event_line(builder);
    node->column = (unsigned)builder->event.start_mark.column + 1;
    if (!spend(builder, NODE_OVERHEAD_BYTES))
        return false;
    switch (event->type) {
    case YAML_ALIAS_EVENT:
        return build_alias(builder, node);
    case YAML_SCALAR_EVENT:
        return build_anchored(builder, node, event->data.scalar.anchor, event->data.scalar.tag);
    case YAML_SEQUENCE_START_EVENT:
        return build_anchored(builder, node, event->data.sequence_start.anchor,
                              event->data.sequence_start.tag);
    default:
        return build_anchored(builder, node, event->data.mapping_start.anchor,
                              event->data.mapping_start.tag);
    }
}

/* Empty documents, as a stray "---" makes, are passed over. */
static bool build_stream(struct builder *builder, struct node *root)
{
    while (next_event(builder)) {
        struct node document = {.key_line = 1};

        if (builder->event.type == YAML_STREAM_END_EVENT)
            return true;
        if (builder->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        if (!next_event(builder) || !build_node(builder, &document))
            return false;
        if (document.kind == NODE_EMPTY)
            continue;
        if (root->kind != NODE_EMPTY)
            return fail(builder, document.line,
                        "a second YAML document starts here; remove the \"---\" before it");
        *root = document;
    }
    return false;
}

bool document_parse(struct text yaml, const char *path, struct arena *arena, struct node *root,
                    struct error *error)
{
    struct builder builder = {.path = path, .arena = arena, .error = error};
    char *copy = arena_copy(arena, yaml);

    *root = (struct node){.line = 1, .key_line = 1};
    if (!copy || !yaml_parser_initialize(&builder.parser))
        return error_set(error, "%s: out of memory", path);
    builder.yaml = syntax_plain_spaces(copy, yaml.length);
    yaml_parser_set_input_string(&builder.parser, (const unsigned char *)copy, builder.yaml.length);
    yaml_parser_set_encoding(&builder.parser, syntax_unmarked_encoding(yaml));

    bool built = build_stream(&builder, root);

    yaml_event_delete(&builder.event);
    yaml_parser_delete(&builder.parser);
    return built;
}

const struct node *node_find(const struct node *mapping, const char *key)
{
    for (size_t i = 0; mapping->kind == NODE_MAPPING && i < mapping->count; i++) {
        if (text_equal_nocase(mapping->items[i].key, text_of(key)))
            return &mapping->items[i];
    }
    return NULL;
}
