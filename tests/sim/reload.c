/* Reloads at random moments, as the control core would make them. */
#include "dataplane/changeover.h"
#include "harness.h"
#include "policy/succession.h"
#include "sim/sim.h"

/* At once, so that the sanitizer sees any pointer that is left. */
void reload_free_spent(struct sim *sim)
{
    for (size_t i = sim->legacy_count; i-- > 0;) {
        struct config *config = (struct config *)sim->legacies[i]->config;

        if (legacy_is_held(sim->legacies[i]))
            continue;
        legacy_destroy(sim->legacies[i]);
        config_free(config);
        sim->legacies[i] = sim->legacies[--sim->legacy_count];
    }
}

static void put_in_force(struct sim *sim, struct config *config)
{
    static struct changeover changeover;
    static struct succession succession;
    struct dataplane *gateway = sim->rig->gateway;
    struct error error;
    struct policy *heir = changeover_make_policy(gateway, config, &error);

    if (!heir || !succession_begin(&succession, gateway->policy, heir, &error) ||
        !changeover_prepare(&changeover, gateway, config, heir, &error))
        harness_give_up(error.message, __FILE__, __LINE__);
    while (succession_advance(&succession, sim->now))
        continue;
    changeover_pause(&changeover);
    sim->legacies[sim->legacy_count++] = succession_complete(&succession, sim->now);
    changeover_complete(&changeover, NULL, sim->now);
    changeover_tidy(&changeover);
    policy_destroy(heir);
    sim->config = config;
}

void reload_perhaps(struct sim *sim)
{
    const struct reloads *reloads = &sim->scenario.reloads;
    struct scenario next = sim->scenario;

    reload_free_spent(sim);
    if (sim->outcome.reloads == reloads->most || !sim_chance(sim, reloads->percent))
        return;
    REQUIRE(sim->legacy_count < COUNT_OF(sim->legacies));

    const struct variant *variant = &reloads->variants[random_below(&sim->random, reloads->count)];

    next.main = variant->main;
    next.policy = variant->policy;
    put_in_force(sim, sim_make_config(&next));
    sim->outcome.reloads++;
    sim->outcome.reloads_mid_request += legacy_is_held(sim->legacies[sim->legacy_count - 1]);
}
