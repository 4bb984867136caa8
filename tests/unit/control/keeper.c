#include "control/keeper.h"

#include <sys/resource.h>
#include <unistd.h>

#include "../policy/heavy_court.h"
#include "base/memory.h"
#include "control/clock.h"
#include "policy/lessons.h"
#include "stage.h"

#define OVER_FIVE COURT_CONFIG("{when: cost > 5, then: quarantine}")
#define TIERS(gold)                                                                                \
    "services: {api: {}}\n"                                                                        \
    "clients: {identify_by: [\"header:X-Tenant\"], profiles: [standard]}\n"                        \
    "profiles: {standard: {params: {limit: 2}, rules: [{when: cost > limit, then: reject}]}" gold  \
    "}\n"

static struct court court;
static struct store *store;
static struct fleet *fleet;
static struct keeper *keeper;
static struct error error;

static bool try_start(const char *yaml)
{
    court_open(&court, yaml);
    court.now = clock_steady();
    policy_set_wall_clock(court.policy, court.now, clock_wall());
    fleet = fleet_create(0);
    store = store_open(stage.directory, STORE_OWN, &error);
    REQUIRE(store && fleet);
    keeper = keeper_open(store, &(struct estate){court.policy, fleet}, &error);
    return keeper != NULL;
}

static void start(const char *yaml)
{
    stage_prepare("");
    REQUIRE(try_start(yaml));
}

static void stop(void)
{
    keeper_close(keeper);
    store_close(store);
    memory_release(fleet);
    court_close(&court);
}

static void restart(const char *yaml)
{
    stop();
    REQUIRE(try_start(yaml));
}

static void finish(void)
{
    stop();
    stage_remove();
}

static enum scribe_progress flush(void)
{
    uint64_t mark = scribe_hurry(keeper_scribe(keeper));
    enum scribe_progress progress;

    while ((progress = scribe_await(keeper_scribe(keeper), mark, SECOND, &error)) == SCRIBE_WRITING)
        continue;
    return progress;
}

static bool take_number(void *number, sqlite3_stmt *row)
{
    *(int64_t *)number = sqlite3_column_int64(row, 0);
    return true;
}

static int64_t ask(const char *sql)
{
    int64_t number = 0;

    CHECK(store_run(store, &(struct store_query){sql, .take_row = take_number, .context = &number},
                    &error));
    return number;
}

static void suspend(const char *name)
{
    struct client_name client = court_client(name);

    CHECK(policy_add_listing(court.policy, SANCTION_SUSPENSION, &client, court.now, NEVER));
}

TEST(keeper, a_rules_listing_is_written_unasked_and_so_is_its_end)
{
    start(OVER_FIVE);
    VERDICTS(6, .tenant = "caf\xc3\xa9 \xff'; --");
    court_wait(&court, 0);
    while (scribe_pending(keeper_scribe(keeper)))
        usleep(1000);
    CHECK_EQUAL(ask("SELECT count(*) FROM listings WHERE rule = 'cost > 5'"), 1);
    restart(OVER_FIVE);
    CHECK_TEXT(VERDICTS(1, .tenant = "caf\xc3\xa9 \xff'; --"), "q");
    court_wait(&court, 2 * MINUTE);
    CHECK_EQUAL(flush(), SCRIBE_WRITTEN);
    CHECK_EQUAL(ask("SELECT count(*) FROM listings"), 0);
    finish();
}

TEST(keeper, what_the_config_has_no_place_for_is_swept_and_the_rest_stays)
{
    const struct param limit = {TEXT("limit"), TEXT("3")};
    struct client_name client = court_client("x-tenant=a");

    start(TIERS(", gold: {extends: standard, params: {limit: 4}}"));
    CHECK(policy_assign(court.policy, &client, &court.config->profiles[1], &error));
    keeper_note_assignment(keeper, &client, &court.config->profiles[1]);
    CHECK(policy_set_params(court.policy, court.config->profiles, &limit, 1, &error));
    keeper_note_params(keeper, court.config->profiles);
    restart(TIERS(", gold: {extends: standard, params: {limit: 5}}"));
    CHECK_TEXT(VERDICTS(6, .tenant = "a"), "mmmmmr");
    CHECK_TEXT(VERDICTS(4, .tenant = "b"), "mmmr");

    restart(TIERS(""));
    keeper_tend(keeper, court.now);
    CHECK_EQUAL(flush(), SCRIBE_WRITTEN);
    CHECK_EQUAL(ask("SELECT count(*) FROM assignments"), 0);
    CHECK_EQUAL(ask("SELECT count(*) FROM profile_params"), 1);
    CHECK(policy_reset_params(court.policy, court.config->profiles, &error));
    keeper_note_params(keeper, court.config->profiles);
    restart(TIERS(""));
    CHECK_TEXT(VERDICTS(3, .tenant = "a"), "mmr");
    finish();
}

static void block(unsigned number, bool is_listed)
{
    struct selector selector;
    char text[32];

    snprintf(text, sizeof text, "10.%u.%u.0/24", number / 256, number % 256);
    REQUIRE(selector_parse(&court.config->clients, text_of(text), &selector));
    CHECK_EQUAL(
        (is_listed ? policy_list_add : policy_list_remove)(court.policy, LIST_BLOCK, &selector),
        LIST_CHANGED);
    keeper_note_list(keeper, LIST_BLOCK, &selector, is_listed);
}

TEST(keeper, a_removal_during_a_pass_costs_no_other_entry_its_row)
{
    start(OVER_FIVE);
    for (unsigned i = 0; i < 200; i++)
        block(i, true);
    restart(OVER_FIVE);
    keeper_tend(keeper, court.now);
    block(0, false);
    restart(OVER_FIVE);
    CHECK_EQUAL(ask("SELECT count(*) FROM list_entries"), 199);
    CHECK_TEXT(VERDICTS(1, .from = "10.0.0.9"), "m");
    CHECK_TEXT(VERDICTS(1, .from = "10.0.199.9"), "r");
    finish();
}

TEST(keeper, a_failed_write_is_reported_and_later_changes_overtake_it)
{
    struct client_name client = court_client("x-tenant=a");
    struct rlimit usual;

    start(OVER_FIVE);
    getrlimit(RLIMIT_FSIZE, &usual);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, usual.rlim_max});
    suspend("x-tenant=a");
    suspend("x-tenant=b");

    enum scribe_progress first = flush();

    policy_release(court.policy, SANCTION_SUSPENSION, &client, court.now);

    enum scribe_progress second = flush();

    setrlimit(RLIMIT_FSIZE, &usual);
    clearerr(stderr);
    CHECK(first == SCRIBE_FAILED && second == SCRIBE_FAILED);
    CHECK_HOLDS(text_of(error.message), STORE_FILE);
    CHECK_EQUAL(flush(), SCRIBE_WRITTEN);
    CHECK(!*scribe_figures(keeper_scribe(keeper)).fault.message);
    restart(OVER_FIVE);
    CHECK_TEXT(VERDICTS(1, .tenant = "a"), "m");
    CHECK_TEXT(VERDICTS(1, .tenant = "b"), "r");
    finish();
}

TEST(keeper, the_backlog_has_a_bound_and_a_pass_makes_up_for_what_was_left_out)
{
    struct rlimit usual;
    char name[16];

    start(OVER_FIVE "limits: {clients: 1024}\nquarantine: {min_stay: 10s}\n");
    keeper_tend(keeper, court.now);
    getrlimit(RLIMIT_FSIZE, &usual);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, usual.rlim_max});
    for (int i = 0; i < 1000; i++) {
        snprintf(name, sizeof name, "t%d", i);
        VERDICTS(2, .tenant = name, .path = "/heavy");
        court_wait(&court, i == 699 ? MINUTE : 0);
    }

    uint64_t pending = scribe_pending(keeper_scribe(keeper));

    setrlimit(RLIMIT_FSIZE, &usual);
    clearerr(stderr);
    CHECK(pending <= 513);
    for (int i = 0; i < 4; i++)
        keeper_tend(keeper, court.now);
    CHECK_EQUAL(flush(), SCRIBE_WRITTEN);
    CHECK_EQUAL(ask("SELECT count(*) FROM listings"), 300);
    CHECK_EQUAL(ask("SELECT min(0 + substr(client, 11)) FROM listings"), 700);
    finish();
}

TEST(keeper, a_row_that_cannot_be_right_is_refused_and_kept)
{
    start(OVER_FIVE);
    suspend("192.0.2.1");
    restart(OVER_FIVE);
    stop();
    store = store_open(stage.directory, STORE_OWN, &error);
    ask("UPDATE listings SET client = '192.0.2'");
    store_close(store);
    CHECK(!try_start(OVER_FIVE));
    CHECK_HOLDS(text_of(error.message), "damaged");
    CHECK_EQUAL(ask("SELECT count(*) FROM listings"), 1);
    finish();
}

TEST(keeper, a_learned_limit_judges_the_first_request_after_a_restart)
{
    const char *yaml = HEAVY_CONFIG("{limits: learn}", QUARANTINE_AT(1));

    start(yaml);
    for (int i = 0; i < 120; i++) {
        VERDICTS(1, .timing = "db;dur=100");
        court_wait(&court, 10 * MILLISECOND);
    }
    restart(yaml);
    VERDICTS(1, .timing = "db;dur=390");
    VERDICTS(1, .timing = "db;dur=410");
    court_wait(&court, 0);
    court_wait(&court, SECOND);
    CHECK_EQUAL(heavy_count(&court), 1);
    finish();
}

TEST(keeper, a_tuned_weight_outlasts_a_restart_and_follows_a_new_unit)
{
#define TUNED(unit) "services: {api: {}}\nrequest_types: {work: {tune: {unit: " unit "}}}\n"
    start(TUNED("10ms"));
    for (int i = 0; i < 400; i++) {
        VERDICTS(1, .takes = 80 * MILLISECOND);
        court_wait(&court, MILLISECOND);
    }
    restart(TUNED("20ms"));
    CHECK_EQUAL(court_judge_at(&court, (struct visit){0}, court.now).reading.weight, 4);
    finish();
}
