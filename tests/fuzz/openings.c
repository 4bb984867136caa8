/* What may come first on a connection: a PROXY preface, or a ClientHello. More bytes may decide
 * what was incomplete, but never change what was decided. */
#include "fuzz.h"
#include "http/preface.h"
#include "tls/hello.h"

static void check_same_ends(const struct preface *one, const struct preface *other)
{
    CHECK_EQUAL(one->has_endpoints, other->has_endpoints);
    if (!one->has_endpoints)
        return;
    CHECK(!memcmp(&one->source.address, &other->source.address, sizeof one->source.address));
    CHECK_EQUAL(one->source.port, other->source.port);
    CHECK_EQUAL(one->destination.port, other->destination.port);
}

static void check_rewritten(const struct preface *preface, unsigned version)
{
    char room[PREFACE_PEEK_BYTES];
    struct writer writer = WRITER_ON(room);
    struct preface again;

    preface_write(&writer, version, &preface->source, &preface->destination);
    CHECK_EQUAL(preface_parse(writer_text(&writer), &again), PREFACE_DONE);
    check_same_ends(preface, &again);
}

static void try_preface(struct text whole, struct text start)
{
    struct preface preface;
    struct preface early;
    enum preface_result result = preface_parse(whole, &preface);
    enum preface_result early_result = preface_parse(start, &early);

    CHECK(result != PREFACE_INCOMPLETE || whole.length < PREFACE_PEEK_BYTES);
    CHECK(early_result == PREFACE_INCOMPLETE || early_result == result);
    if (early_result == PREFACE_DONE) {
        CHECK_EQUAL(early.length, preface.length);
        check_same_ends(&preface, &early);
    }
    if (result == PREFACE_DONE && preface.has_endpoints) {
        check_rewritten(&preface, 1);
        check_rewritten(&preface, 2);
    }
}

static void try_hello(struct text whole, struct text start)
{
    struct tls_hello hello;
    struct tls_hello early;
    enum tls_result result = tls_hello_read(whole, &hello);
    enum tls_result early_result = tls_hello_read(start, &early);

    CHECK(result != TLS_DONE || tls_hello_may_start(start));
    if (early_result == TLS_INCOMPLETE) {
        CHECK(early.needed > start.length);
        CHECK(result != TLS_DONE || early.needed <= whole.length);
        return;
    }
    CHECK_EQUAL(early_result, result);
    CHECK(text_equal((struct text){early.name, early.name_length},
                     (struct text){hello.name, hello.name_length}));
}

void fuzz_openings(struct text input)
{
    struct random cuts = cuts_for(input);
    struct text start = guarded_copy(text_first(input, 1 + random_below(&cuts, input.length)));

    try_preface(input, start);
    try_hello(input, start);
    guarded_free(start);
}
