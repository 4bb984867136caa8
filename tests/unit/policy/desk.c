#include "desk.h"

#include <stdio.h>

#include "base/memory.h"
#include "harness.h"

static struct config *config;
static struct reader *reader;

const struct config *desk_configure(const char *yaml)
{
    struct error error = {""};

    reader_destroy(reader);
    reader = NULL;
    config_free(config);
    config = config_parse(text_of(yaml), "test.yaml", CONFIG_OFFLINE, &error);
    CHECK_TEXT(text_of(error.message), "");
    REQUIRE(config);
    reader = reader_create(config, MEMORY_ANY_NODE);
    REQUIRE(reader);
    return config;
}

const struct desk_result *desk_read_as(struct arrival arrival, const char *peer,
                                       const char *method_and_target, const char *fields)
{
    static char head[2 * CONFIG_MAX_HEAD_BYTES];
    static struct http_request request;
    static struct desk_result result;
    struct refusal refusal;
    struct address address;

    /* HTTP/1.0 spares most tests a Host field. */
    snprintf(head, sizeof head, "%s HTTP/1.%d\r\n%s\r\n", method_and_target,
             strstr(fields, "Host:") != NULL, fields);
    REQUIRE(address_parse(text_of(peer), &address));
    REQUIRE(http_request_parse(text_of(head), &request) == HTTP_DONE);

    arrival.request = &request;
    arrival.peer = &address;

    enum reading_result outcome =
        reading_take(reader, &arrival, DESK_TIME, &result.reading, &refusal);

    REQUIRE((outcome == READING_DONE) == (result.reading.service != NULL));
    result.status = outcome == READING_REFUSED ? refusal.status : 0;
    result.needs_content = outcome == READING_NEEDS_BODY;
    return &result;
}

const struct desk_result *desk_read_at(const struct config_listener *listener, const char *peer,
                                       const char *method_and_target, const char *fields)
{
    return desk_read_as((struct arrival){.listener = listener}, peer, method_and_target, fields);
}

const struct desk_result *desk_read_content(const char *method_and_target, const char *fields,
                                            const struct http_content *content)
{
    return desk_read_as((struct arrival){.body = content}, "192.0.2.1", method_and_target, fields);
}

const struct desk_result *desk_read(const char *method_and_target, const char *fields)
{
    return desk_read_at(NULL, "192.0.2.1", method_and_target, fields);
}
