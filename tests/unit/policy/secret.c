#include "policy/secret.h"

#include "desk.h"
#include "harness.h"

static struct text masked(const char *target, const char *fields)
{
    static char bytes[256];
    struct writer writer = WRITER_ON(bytes);
    const struct config *config = desk_configure(
        DESK_SERVICE
        "clients: {identify_by: ['secret-header:X-Key', 'secret-query:key', 'query:id']}");
    struct masking masking =
        masking_start(config, &desk_read("GET /", fields)->reading.client, text_of(target));

    for (struct text piece; masking_next(&masking, &piece);)
        writer_add(&writer, piece);
    return writer_text(&writer);
}

TEST(secret, a_parameter_named_like_a_secret_source_is_masked)
{
    CHECK_TEXT(masked("/a?key=1&id=2&%4Bey=a=b&x-key=3", ""),
               "/a?key=***&id=2&%4Bey=***&x-key=***");
    CHECK_TEXT(masked("/key=1?key&key=&&=1&keys=1&", ""), "/key=1?key&key=&&=1&keys=1&");
    CHECK_TEXT(masked("/", ""), "/");
}

TEST(secret, the_clients_own_secret_is_masked_under_any_name)
{
    CHECK_TEXT(masked("/?a=s+1&b=s%2B1&c=s1", "X-Key: s+1\r\n"), "/?a=***&b=***&c=s1");
}
