#include "cli/members.h"

#include <math.h>

const char *member_text(const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));

    return text ? text : "";
}

json_int_t member_integer(const json_t *object, const char *name)
{
    return json_integer_value(json_object_get(object, name));
}

double member_number(const json_t *object, const char *name)
{
    return json_number_value(json_object_get(object, name));
}

bool member_is_true(const json_t *object, const char *name)
{
    return json_is_true(json_object_get(object, name));
}

nanos member_duration(const json_t *object, const char *name)
{
    return (nanos)llround(member_number(object, name) * 1000) * MILLISECOND;
}

struct period_string member_window(const json_t *object)
{
    return period_string(&(struct config_period){
        .time = member_duration(object, "window_seconds"),
        .requests = (uint32_t)member_integer(object, "window_requests"),
    });
}
