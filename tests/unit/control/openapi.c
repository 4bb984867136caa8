/* docs/openapi.yaml against the route table. Each side becomes a set of facts: "GET /v1/clients",
 * and "GET /v1/clients limit". */
#include <ctype.h>

#include "config/document.h"
#include "config/source_tree.h"
#include "control/api.h"
#include "harness.h"

static void add_fact(json_t *facts, struct text method, struct text path, struct text argument)
{
    char fact[256];

    snprintf(fact, sizeof fact, "%.*s %.*s %.*s", TEXT_ARGS(method), TEXT_ARGS(path),
             TEXT_ARGS(argument));
    for (size_t i = 0; i < method.length; i++)
        fact[i] = (char)toupper(fact[i]);
    json_object_set_new(facts, fact, json_true());
}

static json_t *facts_of_routes(void)
{
    json_t *routes = api_describe_routes();
    json_t *facts = json_object();

    for (size_t i = 0; i < json_array_size(routes); i++) {
        const json_t *route = json_array_get(routes, i);
        const json_t *arguments = json_object_get(route, "arguments");
        struct text method = text_of(json_string_value(json_object_get(route, "method")));
        struct text path = text_of(json_string_value(json_object_get(route, "path")));

        add_fact(facts, method, path, TEXT(""));
        for (size_t j = 0; j < json_array_size(arguments); j++)
            add_fact(facts, method, path, text_of(json_string_value(json_array_get(arguments, j))));
    }
    json_decref(routes);
    return facts;
}

/* `keys` ends with NULL. */
static const struct node *descend(const struct node *node, const char *const *keys)
{
    for (; node && *keys; keys++)
        node = node_find(node, *keys);
    return node;
}

static void add_operation(json_t *facts, struct text path, const struct node *operation)
{
    const struct node *parameters = node_find(operation, "parameters");
    const struct node *members =
        descend(operation, (const char *[]){"requestBody", "content", "application/json", "schema",
                                            "properties", NULL});

    /* A POST's arguments are in its body, and any other's in its query. */
    CHECK(text_equal(operation->key, TEXT("post")) ? !parameters : !members);
    CHECK(descend(operation, (const char *[]){"responses", "200", NULL}));
    add_fact(facts, operation->key, path, TEXT(""));
    for (size_t i = 0; parameters && i < parameters->count; i++)
        add_fact(facts, operation->key, path, node_find(&parameters->items[i], "name")->text);
    for (size_t i = 0; members && i < members->count; i++)
        add_fact(facts, operation->key, path, members->items[i].key);
}

static json_t *facts_of_document(const struct node *root)
{
    const struct node *paths = node_find(root, "paths");
    json_t *facts = json_object();

    for (const struct node *path = paths->items; path < paths->items + paths->count; path++) {
        for (size_t i = 0; i < path->count; i++)
            add_operation(facts, path->key, &path->items[i]);
    }
    return facts;
}

static void check_all_within(json_t *facts, const json_t *others, const char *complaint)
{
    const char *fact;
    json_t *ignored;

    json_object_foreach (facts, fact, ignored) {
        if (!json_object_get(others, fact))
            CHECK_TEXT(text_of(fact), complaint);
    }
}

static void check_references(const struct node *root, const struct node *node)
{
    if (text_equal(node->key, TEXT("$ref"))) {
        char kind[64];
        char name[64];

        snprintf(name, sizeof name, "%.*s", TEXT_ARGS(node->text));
        REQUIRE(sscanf(name, "#/components/%63[a-z]/", kind) == 1);
        CHECK(descend(root, (const char *[]){"components", kind, strrchr(name, '/') + 1, NULL}));
    }
    for (size_t i = 0; node->kind != NODE_SCALAR && i < node->count; i++)
        check_references(root, &node->items[i]);
}

TEST(openapi, has_every_route_and_argument_and_no_other)
{
    static char yaml[1 << 17];
    FILE *file = fopen(SOURCE_TREE "/docs/openapi.yaml", "re");
    struct arena arena = {0};
    struct error error;
    struct node root;

    REQUIRE(file);

    size_t length = fread(yaml, 1, sizeof yaml, file);

    fclose(file);
    REQUIRE(length < sizeof yaml);
    REQUIRE(document_parse((struct text){yaml, length}, "openapi.yaml", &arena, &root, &error));
    CHECK_TEXT(descend(&root, (const char *[]){"info", "version", NULL})->text, SPILLWAY_VERSION);
    check_references(&root, &root);

    json_t *served = facts_of_routes();
    json_t *described = facts_of_document(&root);

    CHECK(json_object_get(served, "POST /v1/quarantine for"));
    check_all_within(served, described, "a route that docs/openapi.yaml has");
    check_all_within(described, served, "a route that api.c has");
    json_decref(served);
    json_decref(described);
    arena_free(&arena);
}
