#include "policy/ladder.h"

#define CLEAN_WINDOWS 10

/* A memo's value is where its step began, rounded down to leave room for the step's index. */
#define INDEX_MASK ((uint64_t)CONFIG_MAX_STEPS - 1)

_Static_assert((CONFIG_MAX_STEPS & INDEX_MASK) == 0, "a step's index takes whole bits");

uint64_t ladder_key(const struct family *family, const struct config_rule *rule,
                    uint64_t subject_id)
{
    return memo_key(subject_id, MEMO_LADDER, family->rule_marks[rule->index]);
}

/* Returns the memo's value after a breach now. In a window of requests, it goes by their count. */
static uint64_t after_breach(const struct hearing *hearing, const struct finding *finding,
                             const struct config_rule *rule, struct recollection memo)
{
    const struct config_period *window = &finding->profile->window;
    uint64_t here = hearing->now & ~INDEX_MASK;
    uint64_t length = window->time;
    uint64_t began = memo.value & ~INDEX_MASK;
    uint64_t index = memo.value & INDEX_MASK;

    if (window->requests) {
        here = finding->tally.balance.gauges.count * CONFIG_MAX_STEPS;
        length = (uint64_t)window->requests * CONFIG_MAX_STEPS;
    }
    if (memo.due <= hearing->now ||
        (window->requests &&
         (here + length < began || here >= began + (CLEAN_WINDOWS + 1) * length)))
        return here;
    /* A request that is heard again in a queue is the same breach. */
    if (here < began + length || hearing->waiting)
        return memo.value;
    return here | MIN(index + 1, rule->step_count - 1);
}

static struct recollection recall(const struct hearing *hearing, uint64_t key)
{
    return motions_recall(&hearing->judge->motions, &hearing->judge->policy->memos, key);
}

const struct config_step *ladder_step(const struct hearing *hearing, const struct finding *finding,
                                      const struct config_rule *rule)
{
    uint64_t key = ladder_key(finding->family, rule, finding->tally.subject.id);

    return &rule->steps[after_breach(hearing, finding, rule, recall(hearing, key)) & INDEX_MASK];
}

/* Time spent suspended does not count as clean. */
static nanos forgiven_at(const struct finding *finding, const struct config_step *step, nanos now)
{
    const struct config_period *window = &finding->profile->window;
    nanos away = step->action == ACTION_SUSPEND && step->duration != NEVER ? step->duration : 0;

    return now + away + (window->requests ? 1 : CLEAN_WINDOWS) * window->time;
}

const struct config_step *ladder_climb(const struct hearing *hearing, const struct finding *finding,
                                       const struct config_rule *rule)
{
    uint64_t key = ladder_key(finding->family, rule, finding->tally.subject.id);
    struct recollection memo = recall(hearing, key);
    uint64_t value = after_breach(hearing, finding, rule, memo);
    const struct config_step *step = &rule->steps[value & INDEX_MASK];
    nanos due = forgiven_at(finding, step, hearing->now);

    /* A flood moves the memo on only once a step, so it is forgiven at most that much early. */
    if (value != memo.value || due >= memo.due + finding->family->book.step_length) {
        struct motion motion = hearing_motion(hearing, finding, rule, MEMO_LADDER, key);

        motion.fact = (struct recollection){value, due};
        motions_make(&hearing->judge->motions, &motion);
    }
    return step;
}
