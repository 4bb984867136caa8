#include "policy/stopwatch.h"

#include "http/syntax.h"
#include "http/timing.h"

static void read_timing(struct stopwatch *stopwatch, const struct http_timing *timing)
{
    int index = yardstick_find(stopwatch->yardstick, timing->name);

    if (index == COMPONENT_ABSENT) {
        if (!stopwatch->stranger.length && stopwatch->yardstick->config->learns_all &&
            (timing->duration != NEVER || timing->failed) && component_name_is_valid(timing->name))
            component_name_set(&stopwatch->stranger, timing->name);
    } else if (index != CONFIG_TOTAL) {
        if (timing->duration != NEVER)
            timings_add(&stopwatch->timings, index, timing->duration);
        stopwatch->timings.failed |= timing->failed ? COMPONENT_BIT(index) : 0;
    }
}

void stopwatch_read_field(struct stopwatch *stopwatch, struct text name, struct text value)
{
    struct http_timing timing;

    if (!http_name_equal(name, TEXT("server-timing")))
        return;
    while (http_timing_next(&value, &timing))
        read_timing(stopwatch, &timing);
}

void stopwatch_read_answer(struct stopwatch *stopwatch, const struct http_head *answer)
{
    for (size_t i = 0; i < answer->field_count; i++)
        stopwatch_read_field(stopwatch, answer->fields[i].name, answer->fields[i].value);
}
