#include "config/loader.h"

#include <stdarg.h>
#include <stdio.h>

PRINTF_LIKE(4, 0)
static void locate(struct error *located, const char *path, unsigned line, const char *format,
                   va_list arguments)
{
    struct error cause;

    vsnprintf(cause.message, sizeof(cause.message), format, arguments);
    error_set(located, "%s:%u: %s", path, line, cause.message);
}

void loader_report(struct loader *loader, unsigned line, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    locate(loader->error, loader->path, line, format, arguments);
    va_end(arguments);
}

bool loader_warn(struct loader *loader, unsigned line, const char *format, ...)
{
    struct config *config = loader->config;
    struct error warning;
    va_list arguments;

    va_start(arguments, format);
    locate(&warning, loader->path, line, format, arguments);
    va_end(arguments);
    config->warnings =
        loader_extend(loader, config->warnings, config->warning_count, sizeof(const char *));
    if (!config->warnings)
        return false;
    config->warnings[config->warning_count] = loader_copy(loader, text_of(warning.message));
    return config->warnings[config->warning_count++] != NULL;
}

bool loader_expected(struct loader *loader, const struct node *node, const char *format, ...)
{
    static const char *const kinds[] = {
        [NODE_EMPTY] = "empty",
        [NODE_LIST] = "a list",
        [NODE_MAPPING] = "a mapping",
    };
    struct quoted value = quoted(node->text);
    char wanted[200];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(wanted, sizeof(wanted), format, arguments);
    va_end(arguments);
    return loader_fail(loader, node->line, "%s must be %s, not %s",
                       node->key.length ? quoted(node->key).bytes : "a config", wanted,
                       node->kind == NODE_SCALAR ? value.bytes : kinds[node->kind]);
}

static void *report_if_missing(struct loader *loader, void *memory)
{
    if (!memory)
        error_set(loader->error, "%s: out of memory", loader->path);
    return memory;
}

void *loader_allocate(struct loader *loader, size_t count, size_t size)
{
    return report_if_missing(loader, arena_allocate(&loader->storage->arena, count, size));
}

void *loader_extend(struct loader *loader, void *array, size_t count, size_t size)
{
    return report_if_missing(loader, arena_extend(&loader->storage->arena, array, count, size));
}

char *loader_copy(struct loader *loader, struct text text)
{
    return report_if_missing(loader, arena_copy(&loader->storage->arena, text));
}

bool loader_keep(struct loader *loader, struct text text, struct text *copy)
{
    *copy = (struct text){loader_copy(loader, text), text.length};
    return copy->bytes != NULL;
}

bool loader_copy_as(struct loader *loader, struct text text, char (*change)(char),
                    struct text *copy)
{
    char *bytes = loader_copy(loader, text);

    if (!bytes)
        return false;
    for (size_t i = 0; i < text.length; i++)
        bytes[i] = change(bytes[i]);
    *copy = (struct text){bytes, text.length};
    return true;
}
