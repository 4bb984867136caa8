#include "control/values.h"

json_t *client_json(const struct client_name *client)
{
    char bytes[CLIENT_TEXT_SIZE];
    struct writer writer = WRITER_ON(bytes);

    client_name_write(&writer, client);
    return json_string(writer_string(&writer));
}

json_t *seconds_json(nanos duration)
{
    return json_real((double)roundup(duration, MILLISECOND) / SECOND);
}

void window_add_json(json_t *object, const struct config_period *window)
{
    if (window->requests)
        json_object_set_new(object, "window_requests", json_integer(window->requests));
    else
        json_object_set_new(object, "window_seconds", seconds_json(window->time));
}
