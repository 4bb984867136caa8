#include "replay/plot.h"

#include <math.h>

#include "base/printable.h"
#include "replay/html.h"
#include "replay/phrase.h"

enum {
    WIDTH = 1000,
    LEFT = 190, /* of the plotted area; the labels stand before it */
    RIGHT = 970,
    TOP = 10,
    LOAD_HEIGHT = 170,
    ROW_HEIGHT = 22,
    AXIS_HEIGHT = 26,
    MOST_TICKS = 8,
    LABEL_CHARACTERS = 24, /* in a font of fixed width, in which they fit before LEFT */
    LEAST_BUCKETS = 20,    /* so that a lone request does not fill the plot */
};

struct axis {
    nanos start;
    nanos span;
};

static struct axis axis_of(const struct findings *findings)
{
    const struct curve *curve = &findings->curve;

    return (struct axis){curve->start, MAX(curve->count, LEAST_BUCKETS) * curve->width};
}

static double x_of(struct axis axis, nanos time)
{
    return LEFT + (RIGHT - LEFT) * MIN((double)(time - axis.start) / (double)axis.span, 1);
}

static nanos tick_interval(nanos span)
{
    static const nanos intervals[] = {
        SECOND, 2 * SECOND, 5 * SECOND, 10 * SECOND, 15 * SECOND, 30 * SECOND,
        MINUTE, 2 * MINUTE, 5 * MINUTE, 10 * MINUTE, 15 * MINUTE, 30 * MINUTE,
        HOUR,   3 * HOUR,   6 * HOUR,   12 * HOUR,
    };

    for (size_t i = 0; i < COUNT_OF(intervals); i++) {
        if (span / intervals[i] <= MOST_TICKS)
            return intervals[i];
    }
    return (span / MOST_TICKS / DAY + 1) * DAY;
}

static void draw_tick(struct axis axis, nanos time, nanos interval, int bottom, FILE *out)
{
    struct phrase moment = phrase_moment(time);
    struct text date = {moment.bytes, strlen("2026-03-02")};
    struct text clock = {text_end(date) + 1, strlen(interval < MINUTE ? "10:00:00" : "10:00")};
    bool is_date = interval >= HOUR && time % DAY == 0;
    double x = x_of(axis, time);

    fprintf(out, "<path class=\"grid\" d=\"M%.1f %dV%d\"/>", x, TOP, bottom + 4);
    fprintf(out, "<text class=\"tick\" x=\"%.1f\" y=\"%d\">%.*s</text>\n", x, bottom + 18,
            TEXT_ARGS(is_date ? date : clock));
}

static void open_plot(struct axis axis, int bottom, const char *label, FILE *out)
{
    nanos interval = tick_interval(axis.span);

    fprintf(out, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\">\n", WIDTH,
            bottom + AXIS_HEIGHT, label);
    for (nanos offset = (interval - axis.start % interval) % interval; offset <= axis.span;
         offset += interval)
        draw_tick(axis, axis.start + offset, interval, bottom, out);
}

static const uint64_t *amounts_of(const struct load *load, enum rule_number measure)
{
    return measure == RULE_COST ? load->cost : load->requests;
}

/* 1, 2 or 5 times a power of ten, such that five steps reach `peak`. */
static double round_step(double peak)
{
    double power = pow(10, floor(log10(peak / 5)));

    if (5 * power >= peak)
        return power;
    if (10 * power >= peak)
        return 2 * power;
    return 25 * power >= peak ? 5 * power : 10 * power;
}

/* Returns the rate at the top. */
static double draw_scale(double peak, FILE *out)
{
    double step = round_step(peak);
    int steps = (int)ceil(peak / step);

    for (int i = 0; i <= steps; i++) {
        double y = TOP + LOAD_HEIGHT * (1 - (double)i / steps);

        fprintf(out, "<path class=\"grid\" d=\"M%d %.1fH%d\"/>", LEFT, y, RIGHT);
        fprintf(out, "<text class=\"label\" x=\"%d\" y=\"%.1f\">", LEFT - 8, y + 4);
        if (step >= 1)
            fputs(phrase_number((uint64_t)llround(i * step)).bytes, out);
        else
            fprintf(out, "%g", i * step);
        fputs("</text>\n", out);
    }
    return steps * step;
}

/* The outline of this verdict on top of the milder ones, which are drawn over it afterwards. */
static void draw_layer(const struct findings *findings, enum rule_number measure, int kind,
                       double pixels_per_unit, FILE *out)
{
    const struct curve *curve = &findings->curve;
    struct axis axis = axis_of(findings);

    fprintf(out, "<path class=\"%s layer\" d=\"M%d %d", verdict_name(kind), LEFT,
            TOP + LOAD_HEIGHT);
    for (size_t i = 0; i < curve->count; i++) {
        const uint64_t *amounts = amounts_of(&curve->buckets[i], measure);
        uint64_t stacked = 0;

        for (int below = 0; below <= kind; below++)
            stacked += amounts[below];
        fprintf(out, "V%.1fH%.1f", TOP + LOAD_HEIGHT - (double)stacked * pixels_per_unit,
                x_of(axis, curve->start + (i + 1) * curve->width));
    }
    fprintf(out, "V%dZ\"/>\n", TOP + LOAD_HEIGHT);
}

/* Unseen columns, whose titles a browser shows under the pointer. */
static void draw_tips(const struct findings *findings, enum rule_number measure, FILE *out)
{
    const struct curve *curve = &findings->curve;
    struct axis axis = axis_of(findings);

    for (size_t i = 0; i < curve->count; i++) {
        const uint64_t *amounts = amounts_of(&curve->buckets[i], measure);
        nanos time = curve->start + i * curve->width;

        if (!load_sum(amounts))
            continue;
        fprintf(out, "<path class=\"tip\" d=\"M%.1f %dH%.1fv%dH%.1fZ\"><title>%s for %s",
                x_of(axis, time), TOP, x_of(axis, time + curve->width), LOAD_HEIGHT,
                x_of(axis, time), phrase_moment(time).bytes,
                phrase_duration((double)curve->width / SECOND).bytes);
        for (int kind = 0; kind < VERDICT_KINDS; kind++)
            fprintf(out, "\n%s %s", verdict_name(kind), phrase_number(amounts[kind]).bytes);
        fputs("</title></path>\n", out);
    }
}

void plot_load(const struct findings *findings, enum rule_number measure, FILE *out)
{
    const struct curve *curve = &findings->curve;
    const char *label = measure == RULE_COST ? "cost a second" : "requests a second";
    double seconds = (double)curve->width / SECOND;
    uint64_t peak = 1;

    for (size_t i = 0; i < curve->count; i++)
        peak = MAX(peak, load_sum(amounts_of(&curve->buckets[i], measure)));
    open_plot(axis_of(findings), TOP + LOAD_HEIGHT, label, out);
    fprintf(out, "<text class=\"measure\" y=\"%d\">%s</text>\n", TOP + LOAD_HEIGHT / 2 + 4, label);

    double top = draw_scale((double)peak / seconds, out);

    for (int kind = VERDICT_KINDS - 1; kind >= 0; kind--) {
        if (amounts_of(&findings->total, measure)[kind])
            draw_layer(findings, measure, kind, LOAD_HEIGHT / top / seconds, out);
    }
    draw_tips(findings, measure, out);
    fputs("</svg>\n", out);
}

struct timeline {
    const struct stay *rows[PLOT_TIMELINE_ROWS]; /* each client's longest, longest first */
    size_t count;
};

static bool is_same_client(const struct listing *a, const struct listing *b)
{
    return a->breach.per == b->breach.per &&
           a->breach.client.is_address == b->breach.client.is_address &&
           text_equal((struct text){a->breach.client.bytes, a->breach.client.length},
                      (struct text){b->breach.client.bytes, b->breach.client.length});
}

/* The count of rows, if the client has none. */
static size_t row_of(const struct timeline *timeline, const struct stay *stay)
{
    size_t row = 0;

    while (row < timeline->count && !is_same_client(&timeline->rows[row]->listing, &stay->listing))
        row++;
    return row;
}

static nanos length_of(const struct stay *stay)
{
    return stay->end - stay->listing.breach.time;
}

/* NULL if every client has a row. */
static const struct stay *longest_without_row(const struct sanction_stays *stays,
                                              const struct timeline *timeline)
{
    const struct stay *longest = NULL;

    for (const struct stay *stay = stays->kept; stay < stays->kept + stays->count; stay++) {
        if ((!longest || length_of(stay) > length_of(longest)) &&
            row_of(timeline, stay) == timeline->count)
            longest = stay;
    }
    return longest;
}

static void draw_name(const struct stay *stay, size_t row, FILE *out)
{
    struct phrase name = phrase_listed(&stay->listing);
    struct text rest = text_of(name.bytes);

    for (int used = 0; used < LABEL_CHARACTERS && rest.length;) {
        size_t length = MAX(printable_length(rest), 1);

        used += length > 2 ? 2 : 1; /* East Asian scripts and emoji are twice as wide */
        rest = text_skip(rest, length);
    }
    fprintf(out, "<text class=\"label name\" x=\"%d\" y=\"%zu\">", LEFT - 8,
            TOP + row * ROW_HEIGHT + 15);
    html_element(out, "title", name.bytes);
    html_text(out, text_between(name.bytes, rest.bytes));
    fputs(rest.length ? "&#8230;</text>\n" : "</text>\n", out);
}

/* One that is still open ends in a point. */
static void draw_stay(struct axis axis, const struct stay *stay, size_t row, FILE *out)
{
    double x = x_of(axis, stay->listing.breach.time);

    fprintf(out, "<path class=\"%s\" d=\"M%.1f %zuh%.1f%sH%.1fZ\"><title>",
            stay->listing.sanction == SANCTION_QUARANTINE ? "quarantine" : "rejected", x,
            TOP + row * ROW_HEIGHT + 4, MAX(x_of(axis, stay->end) - x, 2),
            stay->is_open ? "l9 7l-9 7" : "v14", x);
    html_text(out, text_of(stay->listing.breach.rule->text));
    fprintf(out, "\nfrom %s\n", phrase_moment(stay->listing.breach.time).bytes);
    if (stay->listing.due == NEVER)
        fputs("until reinstated", out);
    else
        fprintf(out, "%s %s", stay->is_open ? "still listed, due" : "to",
                phrase_moment(stay->listing.due).bytes);
    fputs("</title></path>\n", out);
}

bool plot_stays(const struct findings *findings, enum sanction sanction, FILE *out)
{
    const struct sanction_stays *stays = &findings->stays.of[sanction];
    struct axis axis = axis_of(findings);
    struct timeline timeline = {0};
    const struct stay *next;

    while ((next = longest_without_row(stays, &timeline)) && timeline.count < PLOT_TIMELINE_ROWS)
        timeline.rows[timeline.count++] = next;
    open_plot(axis, TOP + (int)timeline.count * ROW_HEIGHT,
              sanction == SANCTION_QUARANTINE ? "quarantines over time" : "suspensions over time",
              out);
    for (size_t row = 0; row < timeline.count; row++)
        draw_name(timeline.rows[row], row, out);
    for (uint32_t i = 0; i < stays->count; i++) {
        size_t row = row_of(&timeline, &stays->kept[i]);

        if (row < timeline.count)
            draw_stay(axis, &stays->kept[i], row, out);
    }
    fputs("</svg>\n", out);
    return !next;
}
