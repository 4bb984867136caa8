#include "replay/phrase.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/date.h"

struct phrase phrase_of(const char *format, ...)
{
    struct phrase phrase;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(phrase.bytes, sizeof phrase.bytes, format, arguments);
    va_end(arguments);
    return phrase;
}

struct phrase phrase_number(uint64_t number)
{
    struct phrase digits = phrase_of("%" PRIu64, number);
    size_t count = strlen(digits.bytes);
    struct phrase phrase;
    struct writer writer = WRITER_ON(phrase.bytes);

    for (size_t i = 0; i < count; i++) {
        if (i && (count - i) % 3 == 0)
            writer_add_char(&writer, ',');
        writer_add_char(&writer, digits.bytes[i]);
    }
    writer_string(&writer);
    return phrase;
}

struct phrase phrase_count(uint64_t count, const char *noun)
{
    return phrase_of("%s %s%s", phrase_number(count).bytes, noun, count == 1 ? "" : "s");
}

struct phrase phrase_share(uint64_t part, uint64_t whole)
{
    double percent = whole ? 100 * (double)part / (double)whole : 0;

    if (part && percent < 0.1)
        return phrase_of("<0.1%%");
    if (part < whole && percent > 99.9)
        return phrase_of(">99.9%%");
    return phrase_of("%.1f%%", percent);
}

struct phrase phrase_duration(double seconds)
{
    static const struct {
        uint64_t seconds;
        char letter;
    } units[] = {{86400, 'd'}, {3600, 'h'}, {60, 'm'}, {1, 's'}};
    uint64_t whole = (uint64_t)(seconds + 0.5);

    for (size_t i = 0; i + 1 < COUNT_OF(units); i++) {
        uint64_t large = whole / units[i].seconds;
        uint64_t small = whole % units[i].seconds / units[i + 1].seconds;

        if (large && small)
            return phrase_of("%" PRIu64 "%c %" PRIu64 "%c", large, units[i].letter, small,
                             units[i + 1].letter);
        if (large)
            return phrase_of("%" PRIu64 "%c", large, units[i].letter);
    }
    if (seconds > 0 && seconds < 0.9995)
        return phrase_of("%.3gms", 1000 * seconds);
    return phrase_of("%.3gs", seconds);
}

struct phrase phrase_moment(nanos moment)
{
    char date[DATE_TEXT_SIZE];
    struct writer writer = WRITER_ON(date);

    date_write(&writer, moment);
    return phrase_of("%.10s %.8s.%03u", date, date + strlen("2026-03-02T"),
                     (unsigned)(moment % SECOND / MILLISECOND));
}

struct phrase phrase_client(const struct client_name *client)
{
    struct phrase phrase;
    struct writer writer = WRITER_ON(phrase.bytes);

    client_name_write(&writer, client);
    writer_string(&writer);
    return phrase;
}

struct phrase phrase_listed(const struct listing *listing)
{
    struct phrase phrase;
    struct writer writer = WRITER_ON(phrase.bytes);

    client_name_write(&writer, &listing->breach.client);
    if (listing->breach.per == PER_ADDRESS)
        writer_add(&writer, TEXT(" (any name)"));
    if (listing->service || listing->type) {
        writer_add(&writer, TEXT(" for "));
        writer_add(&writer, text_of(listing->type ? listing->type->name : listing->service->name));
    }
    writer_string(&writer);
    return phrase;
}
