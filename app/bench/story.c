/* spillway-story: what tools/demo shows where it may not make namespaces. A real worker serves two
 * clients over in-memory ports, in real time, and each line reports where their requests went. */
#include <stdlib.h>
#include <unistd.h>

#include "bench/plain_load.h"
#include "control/clock.h"
#include "dataplane/eal.h"

#define TICKS_PER_SECOND 200
#define POLITE_RATE      5
#define FLOOD_STARTS     2
#define FLOOD_ENDS       5
#define SECONDS          11

#define POLICY_YAML                                                                                \
    "clients: {identify_by: ['header:X-Tenant'], profiles: [standard]}\n"                          \
    "profiles:\n"                                                                                  \
    "  standard: {window: 2s, rules: [{when: requests > 50, then: quarantine}]}\n"                 \
    "quarantine: {min_stay: 3s}\n"

enum character {
    POLITE,
    FLOODER,
    CHARACTERS,
};

struct served {
    unsigned main;
    unsigned quarantine;
};

static void ask(struct plain_load *plain, enum character who, struct served *served)
{
    struct load *load = plain->load;
    uint64_t quarantined = load->tally.quarantined;
    uint64_t answers = load->tally.answers;
    nanos began = clock_steady();

    plain_load_ask_as(plain, who, began);
    for (nanos now = began; load->in_flight && now - began < SECOND; now = clock_steady()) {
        rig_send(load->rig);
        usleep(20);
        plain_load_attend(plain, now);
    }
    served->quarantine += load->tally.quarantined - quarantined;
    served->main += load->tally.answers - answers - (load->tally.quarantined - quarantined);
}

static void play_second(struct plain_load *plain, bool floods, struct served served[CHARACTERS])
{
    nanos began = clock_steady();

    for (nanos tick = 0; tick < TICKS_PER_SECOND; tick++) {
        bool is_polite_turn = tick % (TICKS_PER_SECOND / POLITE_RATE) == 0;

        if (is_polite_turn)
            ask(plain, POLITE, &served[POLITE]);
        if (is_polite_turn || floods)
            ask(plain, FLOODER, &served[FLOODER]);
        do {
            usleep(1000);
            policy_merge(plain->load->rig->gateway->policy, clock_steady());
        } while (clock_steady() - began < (tick + 1) * SECOND / TICKS_PER_SECOND);
    }
}

static const char *remark(int second, const struct served *before, const struct served *now)
{
    if (now->quarantine && !before->quarantine)
        return "  floods, and is moved to quarantine";
    if (now->main && before->quarantine)
        return "  is released";
    return second == FLOOD_ENDS ? "  calms down" : "";
}

/* False if the story did not happen as it should. */
static bool tell(struct plain_load *plain)
{
    struct served last = {0};
    unsigned polite_moved = 0;
    unsigned flooder_moved = 0;

    printf("Two clients share one connection, under this policy:\n\n%s\n", POLICY_YAML);
    puts("        polite client      flooding client\nsecond  main  quarantine   main  quarantine");
    for (int second = 0; second < SECONDS; second++) {
        struct served served[CHARACTERS] = {0};

        play_second(plain, second >= FLOOD_STARTS && second < FLOOD_ENDS, served);
        printf("%6d  %4u  %10u   %4u  %10u%s\n", second + 1, served[POLITE].main,
               served[POLITE].quarantine, served[FLOODER].main, served[FLOODER].quarantine,
               last.main && last.quarantine && !served[FLOODER].quarantine
                   ? ""
                   : remark(second, &last, &served[FLOODER]));
        fflush(stdout);
        polite_moved += served[POLITE].quarantine;
        flooder_moved += served[FLOODER].quarantine;
        last = served[FLOODER];
    }
    return !plain->load->errors && !polite_moved && flooder_moved && last.main && !last.quarantine;
}

static bool run(struct config *config, struct error *error)
{
    static struct plain_load plain;
    static struct load load;
    struct load_shape shape = {.clients = 1, .connections = 1, .name_field = TEXT("X-Tenant")};
    struct rig_setup setup = {.config = config, .now = clock_steady()};

    rig_choose_cores(&config->cores, 1);
    load_fit_rig(&shape, &setup);
    if (!secrets_choose(&setup.secrets, error) || !rig_start_eal(&setup, error))
        return false;

    struct rig *rig = rig_create(&setup, error);
    bool happened = false;

    if (rig) {
        load_init(&load, rig, &shape);
        dataplane_launch(rig->gateway);
        happened =
            (plain_load_init(&plain, &load) || error_set(error, "out of memory")) &&
            (tell(&plain) || error_set(error, "the requests did not go where they should have"));
        plain_load_uninit(&plain);
    }
    rig_destroy(rig);
    eal_stop();
    return happened;
}

int main(void)
{
    struct error error;
    struct config *config = config_parse(TEXT(RIG_LINKS_YAML RIG_SERVICE_YAML POLICY_YAML), "story",
                                         CONFIG_LIVE, &error);
    bool happened = config && run(config, &error);

    if (happened)
        puts("\nThe flooder was served throughout, and the polite client never left main.");
    else
        fprintf(stderr, "spillway-story: %s\n", error.message);
    config_free(config);
    return happened ? EXIT_SUCCESS : EXIT_FAILURE;
}
