#include "cli/members.h"

#include <math.h>

const char *member_text(const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));

    return text ? text : "";
}

bool member_is_true(const json_t *object, const char *name)
{
    return json_is_true(json_object_get(object, name));
}

nanos member_duration(const json_t *object, const char *name)
{
    return (nanos)llround(json_number_value(json_object_get(object, name)) * 1000) * MILLISECOND;
}

struct period_string member_window(const json_t *object)
{
    return period_string(&(struct config_period){
        .time = member_duration(object, "window_seconds"),
        .requests = (uint32_t)json_integer_value(json_object_get(object, "window_requests")),
    });
}
