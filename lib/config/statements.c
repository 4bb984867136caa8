/* The `policies` section: whom and what each statement concerns. */
#include "config/statements.h"

#include "config/sections.h"
#include "config/values.h"
#include "expr/scopes.h"
#include "http/pattern.h"

#define MAX_ITEMS 1024 /* in any list of a statement */

static struct config_statement *statement_of(void *draft)
{
    return ((struct statement_draft *)draft)->statement;
}

static bool read_statement_name(struct loader *loader, const struct node *node, void *draft)
{
    return read_name(loader, node, &statement_of(draft)->name);
}

static bool read_effect(struct loader *loader, const struct node *node, void *draft)
{
    static const struct choice effects[] = {{"allow", false}, {"deny", true}, {0}};

    return read_either(loader, node, effects, &statement_of(draft)->denies);
}

static bool read_service(struct loader *loader, const struct node *node, void *chosen)
{
    const struct config *config = loader->config;
    struct suggestion suggestion = suggest_for(node_text(node));
    bool is_used = false;

    for (size_t i = 0; i < config->service_count; i++) {
        struct text name = text_of(config->services[i].name);

        if (http_glob_match(node_text(node), name))
            ((bool *)chosen)[i] = is_used = true;
        suggest_offer(&suggestion, name);
    }
    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "a list of services or patterns");
    return is_used || loader_fail(loader, node->line, "%s matches no service%s",
                                  quoted(node_text(node)).bytes, suggest_hint(&suggestion));
}

static bool is_passed_through(const struct config_service *service)
{
    return service->tls && service->tls->is_passthrough;
}

static bool read_chosen_services(struct loader *loader, const struct node *node, void *draft)
{
    const struct config *config = loader->config;
    bool *chosen = loader_allocate(loader, config->service_count, sizeof(bool));

    statement_of(draft)->services = chosen;
    if (!chosen || !read_some(loader, node, MAX_ITEMS, read_service, chosen))
        return false;
    for (size_t i = 0; i < config->service_count; i++) {
        if (chosen[i] && is_passed_through(&config->services[i]) &&
            !loader_warn(loader, node->line,
                         "the statement has no effect on service \"%s\", whose TLS is passed "
                         "through; \"admit\" and \"block\" refuse its connections",
                         config->services[i].name))
            return false;
    }
    return true;
}

/* A type has one action, so the pattern is matched now and never on a worker. */
static bool read_action(struct loader *loader, const struct node *node, void *chosen)
{
    const struct config *config = loader->config;
    struct suggestion suggestion = suggest_for(node_text(node));
    bool is_used = false;

    for (size_t i = 0; i < config->type_count; i++) {
        if (http_glob_match(node_text(node), config_type_action(&config->types[i])))
            ((bool *)chosen)[i] = is_used = true;
    }
    if (is_used)
        return true;
    for (size_t i = 0; i < config->type_count; i++)
        suggest_offer(&suggestion, config_type_action(&config->types[i]));
    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "a list of actions or patterns");
    return loader_warn(loader, node->line, "%s matches no request type's action%s",
                       quoted(node_text(node)).bytes, suggest_hint(&suggestion));
}

static bool read_chosen_actions(struct loader *loader, const struct node *node, void *draft)
{
    bool *chosen = loader_allocate(loader, loader->config->type_count, sizeof(bool));

    statement_of(draft)->types = chosen;
    return chosen && read_some(loader, node, MAX_ITEMS, read_action, chosen);
}

static bool read_principal(struct loader *loader, const struct node *node, void *target)
{
    struct config_statement *statement = target;
    struct config_principal *principal = &statement->principals[statement->principal_count++];
    struct text pattern = node_text(node);
    struct text word = text_trim(text_cut(&pattern, '='));

    pattern = text_trim(pattern);
    if (text_equal(node_text(node), TEXT("*")))
        principal->kind = PRINCIPAL_ANYONE;
    else if (text_equal_nocase(node_text(node), TEXT("anonymous")))
        principal->kind = PRINCIPAL_ANONYMOUS;
    else if (pattern.length && text_equal_nocase(word, TEXT("user")))
        principal->kind = PRINCIPAL_USER;
    else if (pattern.length && text_equal_nocase(word, TEXT("account")))
        principal->kind = PRINCIPAL_ACCOUNT;
    else
        return loader_expected(loader, node, "user=NAME, account=NAME, anonymous or \"*\"");
    return loader_keep(loader, pattern, &principal->pattern);
}

static bool read_who(struct loader *loader, const struct node *node, void *draft)
{
    struct config_statement *statement = statement_of(draft);

    statement->principals =
        loader_allocate(loader, list_length(node), sizeof *statement->principals);
    return statement->principals && read_some(loader, node, MAX_ITEMS, read_principal, statement);
}

static bool read_source(struct loader *loader, const struct node *node, void *target)
{
    struct config_statement *statement = target;

    return roll_parse_range(node_text(node), &statement->sources[statement->source_count++]) ||
           loader_expected(loader, node, "addresses or ranges such as 10.0.0.0/8");
}

static bool read_from(struct loader *loader, const struct node *node, void *draft)
{
    struct config_statement *statement = statement_of(draft);

    statement->sources = loader_allocate(loader, list_length(node), sizeof *statement->sources);
    return statement->sources && read_some(loader, node, MAX_ITEMS, read_source, statement);
}

static bool read_resource(struct loader *loader, const struct node *node, void *target)
{
    static const struct template_scope scope = {.use = TEMPLATE_FOR_PATTERN};
    struct config_patterns *patterns = target;

    return read_template(loader, node, &scope, &patterns->items[patterns->count++]);
}

static bool read_resources(struct loader *loader, const struct node *node, void *draft)
{
    struct config_patterns *patterns = &statement_of(draft)->resources;

    patterns->items = loader_allocate(loader, list_length(node), sizeof *patterns->items);
    return patterns->items && read_some(loader, node, MAX_ITEMS, read_resource, patterns);
}

static bool read_when(struct loader *loader, const struct node *node, void *target)
{
    struct statement_draft *draft = target;
    struct expr_scope scope = expr_access_scope(draft->scope.captures, draft->scope.capture_count);

    return read_formula(loader, node, &scope, EXPR_BOOLEAN, &draft->statement->when);
}

static bool read_statement(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"name", .read = read_statement_name},
        {"effect", .read = read_effect, .is_required = true},
        {"services", .read = read_chosen_services},
        {"who", .read = read_who},
        {"from", .read = read_from},
        {"actions", .read = read_chosen_actions},
        {"resources", .read = read_resources},
        {"when", .read = read_when},
        {"set_fields", .read = read_set_fields},
        {"remove_fields", .read = read_remove_fields},
        {"rewrite", .read = read_rewrite},
        {0},
    };
    struct config *config = loader->config;
    struct statement_draft *draft = target;

    draft->statement = &config->statements[config->statement_count++];
    draft->statement->line = node->line;
    return read_mapping(loader, node, keys, draft);
}

/* A statement may concern many types, so it may name what any of them captures. */
static bool gather_captures(struct loader *loader, struct template_scope *scope)
{
    const struct config *config = loader->config;
    struct text *names =
        loader_allocate(loader, config->type_count * HTTP_MAX_CAPTURES, sizeof *names);

    for (size_t i = 0; names && i < config->type_count; i++)
        scope->capture_count +=
            http_pattern_capture_names(config->types[i].path, names + scope->capture_count);
    scope->captures = names;
    return names != NULL;
}

static bool may_allow(const struct config_statement *statement,
                      const struct config_service *service)
{
    bool fits = !statement->principal_count || config_service_proves_users(service);

    for (size_t i = 0; i < statement->principal_count; i++)
        fits |= statement->principals[i].kind <= PRINCIPAL_ANONYMOUS;
    return fits && !statement->denies;
}

static bool cover_service(struct loader *loader, const struct node *node,
                          struct config_service *service)
{
    const struct config *config = loader->config;
    bool is_open = false;

    if (is_passed_through(service))
        return true;
    for (size_t i = 0; i < config->statement_count; i++) {
        const struct config_statement *statement = &config->statements[i];

        if (statement->services && !statement->services[service->index])
            continue;
        service->has_policy = true;
        is_open |= may_allow(statement, service);
    }
    service->is_guarded =
        service->has_policy || service->auth || config_verifies_certificates(service);
    return is_open || !service->has_policy ||
           loader_warn(loader, node->key_line,
                       "service \"%s\" will refuse every request: a statement covers it, and none "
                       "allows %s; use \"services\" to say which a statement is for",
                       service->name,
                       config_service_proves_users(service) ? "anything there"
                                                            : "anyone who is not proved");
}

bool read_policies(struct loader *loader, const struct node *node, void *target)
{
    struct config *config = target;
    struct statement_draft draft = {.scope.use = TEMPLATE_FOR_EDIT};

    config->statements = loader_allocate(loader, list_length(node), sizeof *config->statements);
    if (!config->statements || (list_length(node) && !gather_captures(loader, &draft.scope)) ||
        !read_each(loader, node, CONFIG_MAX_STATEMENTS, read_statement, &draft))
        return false;
    config->names_actions |= config->statement_count > 0;
    for (size_t i = 0; i < config->service_count; i++) {
        if (!cover_service(loader, node, &config->services[i]))
            return false;
    }
    return true;
}
