#include "policy/shares.h"

#include "policy/appraisal.h"
#include "policy/breach.h"

/* The columns of a client's account, of a unit's totals, and of the strikes. */
enum {
    GIVEN,           /* requests that went to main */
    ASKED,           /* in a client's account: all of its requests */
    CLIENTS = ASKED, /* in the totals */
    STRIKES = 0,
};

/* Accounts are kept for the unit after their own, when a stay may be reviewed on them. */
#define UNITS_KEPT     3
#define TOTALS_KEPT    64
#define TOTALS_ID_SEED SUBJECT_ID_BIT

/* A client and its service, in one unit. */
struct standing {
    uint64_t given_to_client;
    uint64_t given;
    uint64_t clients;
};

bool shares_init(struct shares *shares, const struct config_capacity *capacity, uint32_t clients)
{
    const struct shape shape = {.width = LEAST_COLUMNS};
    nanos window = capacity->per / 4 * 9; /* two units, and what a window may forget early */

    shares->capacity = capacity;
    shares->mark = memo_mark(capacity->per, capacity->profile.shared_service->name);
    return book_init(&shares->clients, shape, window, UNITS_KEPT * clients) &&
           book_init(&shares->totals, shape, window, TOTALS_KEPT) &&
           book_init(&shares->strikes, shape, CAPACITY_STRIKE_WINDOW, clients);
}

void shares_uninit(struct shares *shares)
{
    book_uninit(&shares->strikes);
    book_uninit(&shares->totals);
    book_uninit(&shares->clients);
}

bool share_ledgers_init(struct share_ledgers *ledgers, const struct shares *shares,
                        uint32_t batch_capacity, int node)
{
    enum memory_use use = memory_use_on(node);

    return ledger_init(&ledgers->clients, &shares->clients, batch_capacity, node, use) &&
           ledger_init(&ledgers->totals, &shares->totals, TOTALS_KEPT, node, use);
}

void share_ledgers_uninit(struct share_ledgers *ledgers)
{
    ledger_uninit(&ledgers->totals);
    ledger_uninit(&ledgers->clients);
}

struct unit {
    uint64_t number;
    nanos end;
};

/* Only the wall clock's phase is taken from it, so setting it back repeats no unit's number. */
static struct unit unit_at(const struct policy *policy, const struct config_capacity *capacity,
                           nanos now)
{
    nanos per = capacity->per;
    nanos end = now + per - policy_wall_clock(policy, now) % per;

    return (struct unit){end / per, end};
}

/* An account's name is its unit's number. */
static struct subject subject_in(uint64_t id, const uint64_t *unit)
{
    return (struct subject){memo_key(id, MEMO_STRIKE, *unit), {(const char *)unit, sizeof *unit}};
}

static bool is_over(const struct config_capacity *capacity, const struct standing *standing)
{
    if (standing->clients > capacity->open_above)
        return false;
    return (unsigned __int128)standing->given_to_client * standing->clients >= capacity->requests ||
           (standing->given > capacity->busy_above &&
            standing->given_to_client >= capacity->busy_share);
}

static uint64_t share_of(const struct config_capacity *capacity, const struct standing *standing)
{
    uint64_t clients = MAX(standing->clients, 1);
    uint64_t share = (capacity->requests + clients - 1) / clients;

    return standing->given > capacity->busy_above ? MIN(share, capacity->busy_share) : share;
}

static struct ruling ruling_by(const struct config_capacity *capacity, enum capacity_rule rule)
{
    return (struct ruling){&capacity->profile, &capacity->rules[rule], capacity->rules[rule].steps};
}

/* Moves a strike, once in a unit. `finding` holds those before it. Returns how many there are. */
static uint64_t strike(const struct hearing *hearing, const struct finding *finding,
                       struct unit unit)
{
    struct judge *judge = hearing->judge;
    const struct config_capacity *capacity = hearing->reading->service->capacity;
    const struct tally *tally = &finding->tally;
    uint64_t detail =
        judge->policy->shares[hearing->reading->service->index].mark + tally->balance.generation;
    uint64_t in_service = memo_key(tally->subject.id, MEMO_STRIKE, detail);
    uint64_t key = hash_mix(in_service, memo_key(0, MEMO_STRIKE, unit.number)) | SUBJECT_ID_BIT;
    struct recollection memo = motions_recall(&judge->motions, &judge->policy->memos, key);

    if (memo.due)
        return memo.value;

    struct motion motion =
        hearing_motion(hearing, finding, &capacity->rules[CAPACITY_STRUCK], MEMO_STRIKE, key);

    motion.fact = (struct recollection){tally->balance.usage.of[STRIKES] + 1, unit.end};
    motions_make(&judge->motions, &motion);
    return motion.fact.value;
}

/* Takes `then` into the verdict, if the client has earned it. */
static OUT_OF_LINE void weigh_overrun(struct hearing *hearing, const struct shares *shares,
                                      struct unit unit, struct verdict *verdict)
{
    const struct book *strikes = &shares->strikes;
    struct ruling struck = ruling_by(shares->capacity, CAPACITY_STRUCK);
    struct finding finding = {
        .profile = struck.profile,
        .per = PER_CLIENT,
        .tally.subject = hearing->subjects[PER_CLIENT],
    };

    book_read(strikes, finding.tally.subject.id, book_step_at(strikes, hearing->now),
              &finding.tally.balance, NULL);
    if (strike(hearing, &finding, unit) < shares->capacity->strikes)
        return;
    verdict->actions |= ACTION_BIT(struck.step->action);
    if (struck.step->action != ACTION_NOTIFY)
        breach_list(hearing, &finding, &struck);
    if (struck.step->action >= verdict->ruling.step->action)
        verdict->ruling = struck;
}

static void count(struct ledger *ledger, struct tally *tally, size_t column, nanos now)
{
    uint64_t *row = ledger_row(ledger, tally, tally->step, now);

    if (row)
        row[column]++;
}

OUT_OF_LINE bool shares_claim(struct hearing *hearing, bool is_quarantined, struct verdict *verdict)
{
    const struct policy *policy = hearing->judge->policy;
    size_t service = hearing->reading->service->index;
    const struct shares *shares = &policy->shares[service];
    const struct config_capacity *capacity = shares->capacity;
    struct share_ledgers *ledgers = &hearing->judge->share_ledgers[service];
    nanos now = hearing->now;
    struct unit unit = unit_at(policy, capacity, now);
    struct subject client_subject = subject_in(hearing->subjects[PER_CLIENT].id, &unit.number);
    struct subject totals_subject = subject_in(TOTALS_ID_SEED, &unit.number);
    struct tally client;
    struct tally totals;

    ledger_look(&ledgers->clients, &client_subject, now, &client);
    count(&ledgers->clients, &client, ASKED, now);
    if (is_quarantined)
        return true;
    ledger_find(&ledgers->totals, &totals_subject, now, &totals);

    /* A client is among `clients` once it has been merged, and by then it has a stamp. */
    struct standing standing = {
        .given_to_client = client.balance.usage.of[GIVEN],
        .given = totals.balance.usage.of[GIVEN],
        .clients = totals.balance.usage.of[CLIENTS] + !client.balance.stamp,
    };
    bool is_first = !standing.given_to_client;

    if (is_first ? standing.given < capacity->requests : !is_over(capacity, &standing)) {
        count(&ledgers->clients, &client, GIVEN, now);
        count(&ledgers->totals, &totals, GIVEN, now);
        return true;
    }
    verdict->ruling = ruling_by(capacity, is_first ? CAPACITY_FULL : CAPACITY_OVER);
    verdict->allowance =
        (struct allowance){&capacity->profile, share_of(capacity, &standing), 0, unit.end - now};
    if (!is_first && !client.is_shared)
        weigh_overrun(hearing, shares, unit, verdict);
    return false;
}

/* Two workers may meet the same client at once, so it is counted when its account is opened. */
static void count_client(void *context, const struct account *account, bool is_new)
{
    struct shares *shares = context;
    uint64_t unit;

    if (!is_new)
        return;
    memcpy(&unit, account_name(account, shares->clients.shape)->bytes, sizeof unit);

    struct subject totals = subject_in(TOTALS_ID_SEED, &unit);

    book_add(&shares->totals, &totals, shares->clients.step, CLIENTS, 1);
}

void shares_merge(struct policy *policy, size_t service, nanos now)
{
    struct shares *shares = &policy->shares[service];
    struct merge_watcher watcher = {count_client, shares};

    for (size_t i = 0; i <= policy->worker_count; i++) {
        struct share_ledgers *ledgers = &policy->judges[i]->share_ledgers[service];

        ledger_merge(&ledgers->clients, &shares->clients, &watcher, now);
        ledger_merge(&ledgers->totals, &shares->totals, NULL, now);
    }
}

void shares_expire(struct shares *shares, nanos now)
{
    book_expire(&shares->clients, now);
    book_expire(&shares->totals, now);
    book_expire(&shares->strikes, now);
}

bool shares_carry_out(struct policy *policy, const struct motion *motion)
{
    const struct breach *breach = &motion->listing.breach;
    struct shares *shares = &policy->shares[breach->profile->shared_service->index];
    struct subject client = {motion->subject_id, subject_name_of(&breach->client)};

    if (memos_find(&policy->memos, motion->key))
        return true;
    if (!memos_put(&policy->memos, motion->key, motion->fact, policy->memos.roster.capacity))
        return false;
    book_add(&shares->strikes, &client, book_step_at(&shares->strikes, breach->time), STRIKES, 1);
    if (breach->rule->steps[0].action == ACTION_NOTIFY &&
        motion->fact.value >= shares->capacity->strikes && policy->watcher.notified)
        policy->watcher.notified(policy->watcher.context, breach);
    return true;
}

static struct usage usage_in(const struct book *book, uint64_t id, uint64_t unit, nanos time)
{
    return book_balance(book, book_find(book, subject_in(id, &unit).id), time).usage;
}

bool shares_are_kept(const struct policy *policy, const struct shares *shares, uint64_t client_id,
                     nanos time)
{
    uint64_t current = unit_at(policy, shares->capacity, time).number;

    for (uint64_t age = 0; age < 2; age++) {
        struct usage client = usage_in(&shares->clients, client_id, current - age, time);
        struct usage totals = usage_in(&shares->totals, TOTALS_ID_SEED, current - age, time);

        /* As it would have stood at its last request, had all before that gone to main. */
        struct standing standing = {
            .given_to_client = client.of[ASKED] - 1,
            .given = totals.of[GIVEN] - client.of[GIVEN] + client.of[ASKED] - 1,
            .clients = totals.of[CLIENTS],
        };

        if (client.of[ASKED] > 1 && is_over(shares->capacity, &standing))
            return false;
    }
    return true;
}

void shares_clear(struct policy *policy, struct shares *shares, const struct subject *client,
                  nanos now)
{
    uint64_t unit = unit_at(policy, shares->capacity, now).number;
    struct subject in_unit = subject_in(client->id, &unit);

    book_clear(&shares->strikes, client, now);
    if (book_find(&shares->clients, in_unit.id))
        book_clear(&shares->clients, &in_unit, now);
}

struct share_appraisal policy_appraise_share(const struct policy *policy,
                                             const struct config_service *service,
                                             const struct client_name *client, nanos now)
{
    const struct shares *shares = &policy->shares[service->index];
    struct unit unit = unit_at(policy, shares->capacity, now);
    struct usage totals = usage_in(&shares->totals, TOTALS_ID_SEED, unit.number, now);
    struct standing standing = {.given = totals.of[GIVEN], .clients = totals.of[CLIENTS]};
    struct share_appraisal appraisal = {
        .load = (double)standing.given / (double)shares->capacity->requests,
        .clients = standing.clients,
        .share = share_of(shares->capacity, &standing),
        .is_open = standing.clients > shares->capacity->open_above,
        .ends_in = unit.end - now,
    };

    if (!client)
        return appraisal;

    uint64_t id = subject_of(&policy->key, client, PER_CLIENT).id;

    appraisal.given = usage_in(&shares->clients, id, unit.number, now).of[GIVEN];
    appraisal.strikes =
        book_balance(&shares->strikes, book_find(&shares->strikes, id), now).usage.of[STRIKES];
    return appraisal;
}
