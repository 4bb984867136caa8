#include "config/values.h"

#include <inttypes.h>
#include <limits.h>

#include "base/ascii.h"
#include "base/units.h"
#include "config/position.h"
#include "http/pattern.h"
#include "http/target.h"

#define MOST_PERIOD          (366 * DAY)
#define MOST_PERIOD_REQUESTS 1000000000

struct text node_text(const struct node *node)
{
    struct text text = node->kind == NODE_SCALAR ? node->text : TEXT("");

    /* A block scalar ends with a line break. */
    while (text.length && text.bytes[text.length - 1] == '\n')
        text.length--;
    return text_trim(text);
}

bool read_number(struct loader *loader, const struct node *node, uint64_t least, uint64_t most,
                 uint64_t *amount)
{
    char digits[32];
    struct writer writer = WRITER_ON(digits);

    /* YAML 1.1 allows 1_000_000. */
    for (struct text rest = node_text(node); rest.length;)
        writer_add(&writer, text_cut(&rest, '_'));
    if (!writer.overflowed && text_to_unsigned(writer_text(&writer), most, amount) &&
        *amount >= least)
        return true;
    return loader_expected(loader, node, "a whole number from %" PRIu64 " to %" PRIu64, least,
                           most);
}

bool read_size(struct loader *loader, const struct node *node, uint64_t least, uint64_t most,
               uint64_t *amount)
{
    if (size_parse(node_text(node), amount) && *amount >= least && *amount <= most)
        return true;
    return loader_expected(loader, node, "a size from %s to %s", size_string(least).bytes,
                           size_string(most).bytes);
}

bool read_duration(struct loader *loader, const struct node *node, uint64_t least, uint64_t most,
                   uint64_t *amount)
{
    if (duration_parse(node_text(node), amount) && *amount >= least && *amount <= most)
        return true;
    return loader_expected(loader, node, "a duration from %s to %s, with a unit (ms, s, m, h, d)",
                           duration_string(least).bytes, duration_string(most).bytes);
}

bool read_period(struct loader *loader, const struct node *node, nanos least,
                 struct config_period *period)
{
    struct text unit = node_text(node);
    struct text digits = text_cut(&unit, ' ');
    uint64_t count;

    if (node->kind != NODE_SCALAR || !strcasestr(node->text.bytes, "request"))
        return read_duration(loader, node, least, MOST_PERIOD, &period->time);
    unit = text_trim(unit);
    if ((!text_equal_nocase(unit, TEXT("requests")) && !text_equal_nocase(unit, TEXT("request"))) ||
        !text_to_unsigned(digits, MOST_PERIOD_REQUESTS, &count) || !count)
        return loader_expected(loader, node, "a duration, or from \"1 request\" to \"%d requests\"",
                               MOST_PERIOD_REQUESTS);
    *period = (struct config_period){DAY, (uint32_t)count};
    return true;
}

bool read_silence(struct loader *loader, const struct node *node, const char *period_key,
                  struct config_period *period)
{
    if (period->requests)
        return read_duration(loader, node, SECOND, MOST_PERIOD, &period->time);
    return loader_fail(
        loader, node->key_line,
        "%s goes with a \"%s\" that is counted in requests, such as \"100 requests\"",
        quoted(node->key).bytes, period_key);
}

struct period_string period_string(const struct config_period *period)
{
    struct period_string string;
    struct writer writer = WRITER_ON(string.bytes);

    if (period->requests) {
        writer_add_unsigned(&writer, period->requests);
        writer_add(&writer, period->requests == 1 ? TEXT(" request") : TEXT(" requests"));
    } else {
        duration_write(&writer, period->time);
    }
    writer_string(&writer);
    return string;
}

bool read_switch(struct loader *loader, const struct node *node, bool *is_on)
{
    static const struct choice truths[] = {
        {"true", true}, {"false", false}, {"yes", true}, {"no", false},
        {"on", true},   {"off", false},   {0},
    };

    return read_either(loader, node, truths, is_on);
}

bool read_either(struct loader *loader, const struct node *node, const struct choice *choices,
                 bool *flag)
{
    int value = false;

    if (!read_choice(loader, node, node_text(node), choices, &value))
        return false;
    *flag = value;
    return true;
}

bool values_are_same(const char *one, const char *other)
{
    return one && other ? strcmp(one, other) == 0 : one == other;
}

const char *choice_word(const struct choice *choices, int value)
{
    while (choices->word && choices->value != value)
        choices++;
    return choices->word;
}

bool read_choice(struct loader *loader, const struct node *node, struct text word,
                 const struct choice *choices, int *value)
{
    struct suggestion suggestion = suggest_for(word);

    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "a word such as \"%s\"", choices->word);
    for (const struct choice *choice = choices; choice->word; choice++) {
        *value = choice->value;
        if (text_equal_nocase(word, text_of(choice->word)))
            return true;
        suggest_offer(&suggestion, text_of(choice->word));
    }
    return loader_fail(loader, node->line, "unknown value %s for %s%s", quoted(node->text).bytes,
                       quoted(node->key).bytes, suggest_hint(&suggestion));
}

bool read_path(struct loader *loader, const struct node *node, const char **path)
{
    struct text text = node_text(node);
    char whole[PATH_MAX - 1];
    struct writer writer = WRITER_ON(whole);

    if (!text_starts_with(text, TEXT("/")))
        writer_add(&writer, loader->directory);
    writer_add(&writer, text);
    if (!text.length || writer.overflowed)
        return loader_expected(loader, node, "a path of 1 to %zu bytes", sizeof(whole));
    *path = loader_copy(loader, writer_text(&writer));
    return *path != NULL;
}

/* What stands between "//" and the path: [user@]host[:port]. */
static bool is_authority(struct text authority)
{
    const char *at = memrchr(authority.bytes, '@', authority.length);
    struct text rest = at ? text_between(at + 1, text_end(authority)) : authority;
    struct address address;
    uint64_t port;

    if (text_starts_with(rest, TEXT("["))) {
        if (!memchr(rest.bytes, ']', rest.length) ||
            !address_parse(text_skip(text_cut(&rest, ']'), 1), &address) ||
            text_cut(&rest, ':').length)
            return false;
    } else if (!text_cut(&rest, ':').length) {
        return false;
    }
    return !rest.length || (text_to_unsigned(rest, UINT16_MAX, &port) && port);
}

static bool is_url(struct text text)
{
    if (!ascii_is_visible(text))
        return false;

    struct text scheme = text_cut(&text, ':');

    if (!text_starts_with(text, TEXT("//")) ||
        !(text_equal_nocase(scheme, TEXT("http")) || text_equal_nocase(scheme, TEXT("https"))))
        return false;
    text = text_skip(text, 2);
    for (const char *end = "/?#"; *end; end++)
        text = text_cut(&text, *end);
    return is_authority(text);
}

bool read_url(struct loader *loader, const struct node *node, const char **url)
{
    struct text text = node_text(node);

    if (text.length > CONFIG_MAX_URL_BYTES || !is_url(text))
        return loader_expected(loader, node,
                               "an http:// or https:// URL of up to %d ASCII characters, without "
                               "spaces",
                               CONFIG_MAX_URL_BYTES);
    *url = loader_copy(loader, text);
    return *url != NULL;
}

bool read_host(struct loader *loader, const struct node *node, struct text *host)
{
    struct text text = node_text(node);

    if (!text.length || !http_host_pattern_is_valid(text))
        return loader_expected(loader, node, "a host such as api.example.com or *.example.com");

    char *normal = loader_allocate(loader, text.length + 1, 1);

    if (!normal)
        return false;
    *host = http_host_normalise(text, normal);
    return true;
}

bool read_endpoint(struct loader *loader, const struct node *node, struct endpoint *endpoint)
{
    if (!endpoint_parse(node_text(node), endpoint))
        return loader_expected(loader, node,
                               "an IP address and a port, such as 192.0.2.1:80 or "
                               "\"[2001:db8::1]:80\"");
    if (!address_is_unicast(&endpoint->address))
        return loader_expected(loader, node, "the address of one host (unicast)");
    return true;
}

bool fail_on_formula(struct loader *loader, const struct node *node, const struct expr_error *error)
{
    struct text before = text_between(node->text.bytes, node_text(node).bytes + error->offset);
    struct position position = position_in_scalar(loader->yaml, node, before);

    return loader_fail(loader, position.line, "column %u: %.*s %s: %s", position.column,
                       TEXT_ARGS(node->key), quoted(node_text(node)).bytes, error->cause.message);
}

bool read_formula(struct loader *loader, const struct node *node, const struct expr_scope *scope,
                  enum expr_type wanted, const struct expr **formula)
{
    struct config_storage *storage = loader->storage;
    struct expr_error cause;

    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "a formula");

    struct expr **formulas =
        loader_extend(loader, storage->formulas, storage->formula_count, sizeof(struct expr *));

    if (!formulas)
        return false;

    struct expr *compiled = expr_compile(node_text(node), scope, wanted, &cause);

    if (!compiled)
        return fail_on_formula(loader, node, &cause);
    formulas[storage->formula_count++] = compiled;
    storage->formulas = formulas;
    *formula = compiled;
    return true;
}
