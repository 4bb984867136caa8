#include "config/templates.h"

#include "base/printable.h"
#include "config/values.h"

#define USE(use) (1U << TEMPLATE_FOR_##use)

static const struct {
    const char *name;
    enum template_source source;
    unsigned uses;
} words[] = {
    {"path", TEMPLATE_PATH, USE(RESOURCE) | USE(EDIT)},
    {"method", TEMPLATE_METHOD, USE(RESOURCE) | USE(EDIT)},
    {"user", TEMPLATE_USER, USE(PATTERN) | USE(EDIT)},
    {"account", TEMPLATE_ACCOUNT, USE(PATTERN) | USE(EDIT)},
};

static const char *const vocabularies[] = {
    [TEMPLATE_FOR_RESOURCE] = "the names in its type's path, {path} and {method}",
    [TEMPLATE_FOR_PATTERN] = "{user} and {account}",
    [TEMPLATE_FOR_EDIT] =
        "{user}, {account}, {method}, {path}, and {path.NAME} for a name in a type's path",
};

static bool find_capture(const struct template_scope *scope, struct text name,
                         struct template_part *part)
{
    struct text lead = scope->use == TEMPLATE_FOR_EDIT ? TEXT("path.") : TEXT("");

    for (size_t i = 0; text_starts_with(name, lead) && i < scope->capture_count; i++) {
        if (text_equal(text_skip(name, lead.length), scope->captures[i])) {
            *part = (struct template_part){TEMPLATE_CAPTURE, scope->captures[i]};
            return true;
        }
    }
    return false;
}

static bool find_name(const struct template_scope *scope, struct text name,
                      struct template_part *part)
{
    if (scope->use != TEMPLATE_FOR_PATTERN && find_capture(scope, name, part))
        return true;
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (words[i].uses & 1U << scope->use && text_equal_nocase(name, text_of(words[i].name))) {
            part->source = words[i].source;
            return true;
        }
    }
    return false;
}

/* Reads the part at the front of `*rest`, which ends with a NUL, and moves past it. */
static bool read_part(struct loader *loader, const struct node *node,
                      const struct template_scope *scope, const char **rest,
                      struct template_part *part)
{
    const char *start = *rest;

    *rest += strcspn(start, scope->use == TEMPLATE_FOR_PATTERN ? "{}*" : "{}");
    *part = (struct template_part){TEMPLATE_LITERAL, text_between(start, *rest)};
    if (part->text.length)
        return true;
    if (*start == '*') {
        part->source = TEMPLATE_WILDCARD;
        ++*rest;
        return true;
    }

    const char *end = *start == '{' ? strchr(start, '}') : NULL;

    if (!end)
        return loader_fail(loader, node->line, "%s has a brace without its partner",
                           quoted(node_text(node)).bytes);
    *rest = end + 1;
    return find_name(scope, text_between(start + 1, end), part) ||
           loader_fail(loader, node->line, "unknown name %s; %s may have %s",
                       quoted(text_between(start, *rest)).bytes, quoted(node->key).bytes,
                       vocabularies[scope->use]);
}

bool read_template(struct loader *loader, const struct node *node,
                   const struct template_scope *scope, struct config_template *template)
{
    struct text written = node_text(node);

    if (!written.length || written.length > CONFIG_MAX_TEMPLATE_BYTES ||
        !printable_throughout(written))
        return loader_expected(loader, node,
                               "one line of at most %d bytes, in quotes if it has braces or a *",
                               CONFIG_MAX_TEMPLATE_BYTES);

    const char *rest = loader_copy(loader, written);

    while (rest && *rest) {
        template->parts =
            loader_extend(loader, template->parts, template->count, sizeof *template->parts);
        if (!template->parts ||
            !read_part(loader, node, scope, &rest, &template->parts[template->count++]))
            return false;
    }
    return rest != NULL;
}
