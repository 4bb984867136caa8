/* Where each lane of each service leads, and what limits it. */
#include "base/memory.h"
#include "proxy/internal.h"

struct gate_board *proxy_reserve_boards(const struct config *config)
{
    return memory_reserve(config->pool_count * sizeof(struct gate_board), MEMORY_ANY_NODE,
                          MEMORY_RESIDENT);
}

static bool approach_init(struct proxy *proxy, const struct proxy_setup *setup,
                          struct approach *approaches, const struct config_service *service,
                          size_t place)
{
    enum lane lane = place == LANE_QUARANTINE ? LANE_QUARANTINE : LANE_MAIN;
    struct approach *approach = &approaches[service->first_pool + place];
    struct approach *main = &approaches[service->first_pool + LANE_MAIN];
    bool is_guest = lane != LANE_MAIN && !service->pools[lane].server_count;
    const struct config_pool *pool = &service->pools[is_guest ? LANE_MAIN : place];
    struct gate_setup gate = {
        .board = &setup->boards[approach - approaches],
        .seats = is_guest ? pool->max_quarantined : pool->max_concurrent,
        .places = pool->queue,
        .worker = setup->worker,
        .worker_count = (unsigned)setup->config->cores.worker_count,
        .outer = is_guest && main->is_gated ? &main->gate : NULL,
    };

    approach->pool = pool;
    approach->rota = &proxy->rotas[fleet_number_pool(proxy->fleet, service, pool)];
    approach->lane = lane;
    approach->is_passthrough = service->tls && service->tls->is_passthrough;
    approach->service = service;
    approach->takes_credentials = service->sessions.lifetime || service->auth;
    approach->is_gated = gate.seats > 0;
    approach->introduces = service->has_policy || config_service_proves_users(service);
    approach->adds_fields = approach->introduces || lane == LANE_QUARANTINE;
    approach->is_escorted = approach->introduces || service->billing || setup->audit;
    approach->has_detour = service->pool_count > LANE_COUNT || approach->is_escorted ||
                           approach->is_gated || approach->is_passthrough;
    approach->is_direct = !approach->has_detour && !approach->takes_credentials &&
                          !approach->adds_fields && !setup->config->tracing.is_on;
    approach->tally = tally_of(&proxy->tallies, service->name);
    if (!approach->tally)
        return false;
    return !approach->is_gated || gate_init(&approach->gate, &gate, setup->node);
}

struct approach *approaches_create(struct proxy *proxy, const struct proxy_setup *setup)
{
    const struct config *config = setup->config;
    struct approach *approaches =
        memory_reserve(config->pool_count * sizeof *approaches, setup->node, MEMORY_RESIDENT);

    for (size_t i = 0; approaches && i < config->service_count; i++) {
        for (size_t place = 0; place < config->services[i].pool_count; place++) {
            if (!approach_init(proxy, setup, approaches, &config->services[i], place)) {
                approaches_destroy(approaches, config);
                return NULL;
            }
        }
    }
    return approaches;
}

void approaches_destroy(struct approach *approaches, const struct config *config)
{
    for (size_t i = 0; approaches && i < config->pool_count; i++)
        gate_uninit(&approaches[i].gate);
    memory_release(approaches);
}
