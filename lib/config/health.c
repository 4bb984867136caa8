#include "config/health.h"

#include "base/ascii.h"
#include "config/values.h"

#define LEAST_EVERY   (50 * MILLISECOND)
#define MOST_IN_A_ROW 100

/* It goes into a request as it is. */
static bool copy_word(struct text word, char *to)
{
    if (!ascii_is_visible(word) || word.length > CONFIG_MAX_HEALTH_BYTES)
        return false;
    memcpy(to, word.bytes, word.length);
    return true;
}

static bool read_check_path(struct loader *loader, const struct node *node, void *target)
{
    struct config_health *health = target;

    return (copy_word(node_text(node), health->path) && health->path[0] == '/') ||
           loader_expected(loader, node,
                           "a path such as /healthz, of up to 255 ASCII characters and no spaces");
}

static bool read_check_host(struct loader *loader, const struct node *node, void *target)
{
    struct config_health *health = target;

    return (copy_word(node_text(node), health->host) && !strpbrk(health->host, "/*")) ||
           loader_expected(loader, node, "a host such as api.example.com");
}

bool read_health(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"path", .read = read_check_path},
        {"host", .read = read_check_host},
        KEY_DURATION(struct config_health, every, LEAST_EVERY, HOUR),
        KEY_DURATION(struct config_health, timeout, CONFIG_LEAST_TIMEOUT, HOUR),
        KEY_NUMBER(struct config_health, fails, 1, MOST_IN_A_ROW),
        KEY_NUMBER(struct config_health, passes, 1, MOST_IN_A_ROW),
        {0},
    };
    struct config_pool *pool = target;

    pool->health = loader_allocate(loader, 1, sizeof *pool->health);
    if (!pool->health)
        return false;
    *pool->health =
        (struct config_health){.every = 2 * SECOND, .timeout = 2 * SECOND, .fails = 3, .passes = 2};
    if (!read_mapping(loader, node, keys, pool->health))
        return false;
    return *pool->health->path || !*pool->health->host ||
           loader_fail(loader, node->key_line, "\"host\" does nothing without \"path\"");
}

bool review_health(struct loader *loader, const struct node *pools,
                   const struct config_service *service, struct config_pool *pool)
{
    struct config_health *health = pool->health;

    if (!health || !*health->path)
        return true;
    if (service->tls && service->tls->is_passthrough)
        return loader_fail(loader, pools->key_line,
                           "the servers of pool \"%s\" speak TLS, which checks do not; leave out "
                           "\"path\" to check that they accept connections",
                           pool->name);
    for (size_t i = 0; i < service->host_count && !*health->host; i++) {
        if (service->hosts[i].bytes[0] != '*')
            copy_word(service->hosts[i], health->host);
    }
    return true;
}
