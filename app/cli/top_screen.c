/* Draws `top`, afresh each time, for whatever size the terminal has. All text goes through put().
 */
#define NCURSES_NOMACROS
#include <curses.h>
#include <math.h>
#include <stdlib.h>

#include "base/date.h"
#include "base/printable.h"
#include "cli/members.h"
#include "cli/terminal.h"
#include "cli/top.h"
#include "control/clock.h"
#include "replay/phrase.h"

#define LEAST_COLUMNS 60
#define LEAST_LINES   14
#define FOOT_LINES    2
#define MOST_SERVICES 8
#define MOST_CELLS    7
#define WIDEST_FIRST  64
#define GUTTER        2

#define ATTENTION ((attr_t)COLOR_PAIR(1))
#define ALARM     ((attr_t)COLOR_PAIR(2) | A_BOLD)

/* The first of a table takes the width that the others leave. */
struct column {
    const char *title;
    int width;
    bool is_number;
};

static const struct column service_columns[MOST_CELLS] = {
    {"SERVICE", 0, false}, {"MAIN/S", 7, true}, {"QUAR/S", 7, true}, {"REJECT/S", 8, true},
    {"5XX/S", 6, true},    {"P50", 7, true},    {"P99", 7, true},
};

static const struct column client_columns[MOST_CELLS] = {
    {"CLIENT", 0, false}, {"PROFILE", 12, false}, {"REQUESTS", 8, true},
    {"COST", 8, true},    {"POOL", 10, false},
};

static const struct column listing_columns[MOST_CELLS] = {
    {"CLIENT", 0, false}, {"RULE", 26, false}, {"SINCE", 6, true}, {"RELEASE", 8, true}};

void top_prepare_colours(void)
{
    const char *refusal = getenv("NO_COLOR");

    if ((refusal && *refusal) || !has_colors() || start_color() != OK || use_default_colors() != OK)
        return;
    init_pair(1, COLOR_YELLOW, -1);
    init_pair(2, COLOR_RED, -1);
}

/* Text that is too wide ends in "~". Whatever the terminal could take for a command, or cannot
 * show, comes out as "?". */
static void put(int line, int column, int width, struct text text)
{
    bool is_cut = (int)terminal_width(text) > width;
    int end = column + width - is_cut;

    if (width <= 0 || wmove(stdscr, line, column) != OK)
        return;
    while (text.length) {
        size_t length = printable_length(text);
        bool is_shown = length == 1 || (length && MB_CUR_MAX > 1);
        struct text character = is_shown ? text_first(text, length) : TEXT("?");

        column += (int)terminal_width(character);
        if (column > end)
            break;
        waddnstr(stdscr, character.bytes, (int)character.length);
        text = text_skip(text, MAX(length, 1));
    }
    if (is_cut)
        waddch(stdscr, '~');
}

static void begin_line(int line, attr_t style)
{
    wattrset(stdscr, (int)style);
    mvwhline(stdscr, line, 0, ' ' | style, COLS);
}

static void put_line(int line, attr_t style, const char *text)
{
    begin_line(line, style);
    put(line, 0, COLS, text_of(text));
}

static void put_row(int line, attr_t style, const struct column *columns,
                    const struct phrase *cells)
{
    int first_width = COLS;
    int at = 0;

    for (size_t i = 1; i < MOST_CELLS && columns[i].title; i++)
        first_width -= GUTTER + columns[i].width;
    begin_line(line, style);
    for (size_t i = 0; i < MOST_CELLS && columns[i].title; i++) {
        struct text text = text_of(cells ? cells[i].bytes : columns[i].title);
        int width = i ? columns[i].width : MIN(first_width, WIDEST_FIRST);
        int padding = columns[i].is_number ? MAX(width - (int)text.length, 0) : 0;

        put(line, at + padding, width - padding, text);
        at += width + GUTTER;
    }
}

static struct phrase amount_cell(double amount)
{
    const char *prefix = "kMGTPE";

    if (amount < 0)
        return phrase_of("-");
    if (amount < 100000)
        return phrase_of("%.*f", amount < 10 && amount != floor(amount), amount);
    for (amount /= 1000; amount >= 999.95 && prefix[1]; prefix++)
        amount /= 1000;
    return phrase_of("%.1f%c", amount, *prefix);
}

static struct phrase member_cell(const json_t *object, const char *name)
{
    return amount_cell(member_number(object, name));
}

static struct phrase bound_cell(double seconds)
{
    if (seconds < 0)
        return phrase_of("-");
    if (isinf(seconds))
        return phrase_of("longer");
    if (seconds < 0.001)
        return phrase_of("<%.0fus", seconds * 1e6);
    return seconds < 1 ? phrase_of("<%.0fms", seconds * 1e3) : phrase_of("<%.1fs", seconds);
}

/* In its largest whole unit, once it has two of them. */
static struct phrase span_cell(nanos span)
{
    static const nanos units[] = {DAY, HOUR, MINUTE, SECOND};
    size_t i = 0;

    while (i + 1 < COUNT_OF(units) && span < 2 * units[i])
        i++;
    return phrase_of("%llu%c", (unsigned long long)(span / units[i]), "dhms"[i]);
}

/* Returns the next free line. */
static int draw_summary(const struct top *top)
{
    const json_t *status = top->status;
    const json_t *accounting = json_object_get(status, "accounting");
    double load = top_busiest_load(top);
    struct service_rates rates[MOST_SERVICES];
    size_t count = top_service_rates(top, rates, (size_t)MIN(LINES / 8, MOST_SERVICES));
    int line = 0;

    put_line(line++, A_BOLD,
             phrase_of("spillway %s, %s for %s", member_text(status, "version"),
                       member_text(status, "state"),
                       span_cell(member_duration(status, "uptime_seconds")).bytes)
                 .bytes);
    put_line(line++, A_NORMAL,
             phrase_of("connections %s   clients %s   busiest worker %s   drops/s %s",
                       member_cell(json_object_get(status, "connections"), "clients").bytes,
                       member_cell(accounting, "clients").bytes,
                       load < 0 ? "-" : phrase_of("%.0f%%", 100 * load).bytes,
                       amount_cell(top_drop_rate(top)).bytes)
                 .bytes);
    put_row(++line, A_BOLD, service_columns, NULL);
    for (const struct service_rates *rate = rates; rate < rates + count; rate++) {
        const struct phrase cells[MOST_CELLS] = {
            phrase_of("%s", *rate->service ? rate->service : "(none)"),
            amount_cell(rate->main),
            amount_cell(rate->quarantine),
            amount_cell(rate->rejected),
            amount_cell(rate->errors),
            bound_cell(rate->median_seconds),
            bound_cell(rate->p99_seconds),
        };

        put_row(++line, A_NORMAL, service_columns, cells);
    }
    return line + 2;
}

static void draw_client(int line, attr_t style, const json_t *row)
{
    bool is_quarantined = member_is_true(row, "quarantined");
    const struct phrase cells[MOST_CELLS] = {
        phrase_of("%s", member_text(row, "client")),
        phrase_of("%s", member_text(row, "profile")),
        member_cell(row, "requests"),
        member_cell(row, "cost"),
        phrase_of("%s", is_quarantined ? "quarantine" : "main"),
    };

    put_row(line, style | (is_quarantined ? ATTENTION : A_NORMAL), client_columns, cells);
}

static void draw_listing(int line, attr_t style, const json_t *row)
{
    const char *rule = member_text(row, "rule");
    nanos now = clock_wall();
    nanos since = now;
    nanos due;
    bool is_timed = date_parse(text_of(member_text(row, "release_at")), &due);

    date_parse(text_of(member_text(row, "since")), &since);

    const struct phrase cells[MOST_CELLS] = {
        phrase_of("%s", member_text(row, "client")),
        phrase_of("%s", *rule ? rule : "(added by hand)"),
        span_cell(now - MIN(since, now)),
        is_timed ? phrase_of("in %s", span_cell(MAX(due, now) - now).bytes) : phrase_of("by hand"),
    };

    put_row(line, style, listing_columns, cells);
}

static const struct {
    const char *title;
    const struct column *columns;
    void (*draw_row)(int line, attr_t style, const json_t *row);
} panes[TOP_PANES] = {
    [TOP_CLIENTS] = {"Heaviest clients", client_columns, draw_client},
    [TOP_QUARANTINE] = {"In quarantine", listing_columns, draw_listing},
};

/* Its title and headings take two of its lines. It turns a page at a time. */
static void draw_pane(const struct top *top, enum top_pane pane, int line, int lines)
{
    const struct top_list *list = &top->lists[pane];
    size_t page = (size_t)MAX(lines - 2, 1);
    size_t first = list->selected / page * page;
    size_t end = MIN(first + page, json_array_size(list->rows));
    struct phrase range = end - first < list->total
                              ? phrase_of("%zu to %zu of %zu", first + 1, end, list->total)
                              : phrase_of("%zu", list->total);

    put_line(line++, pane == top->pane ? A_BOLD | A_UNDERLINE : A_UNDERLINE,
             phrase_of("%s: %s", panes[pane].title, range.bytes).bytes);
    put_row(line++, A_BOLD, panes[pane].columns, NULL);
    for (size_t i = first; i < end; i++) {
        bool is_selected = pane == top->pane && i == list->selected;

        panes[pane].draw_row(line++, is_selected ? A_REVERSE : A_NORMAL,
                             json_array_get(list->rows, i));
    }
}

static void draw_lists(const struct top *top)
{
    int line = draw_summary(top);
    int lines = LINES - FOOT_LINES - line;
    int listed = (int)json_array_size(top->lists[TOP_QUARANTINE].rows);
    int lower = MIN(MAX(listed + 2, lines / 3), lines / 2);

    draw_pane(top, TOP_CLIENTS, line, lines - lower - 1);
    draw_pane(top, TOP_QUARANTINE, line + lines - lower, lower);
}

/* Takes one line of the screen off `rest`, breaking at a space where it can. */
static struct text take_line(struct text *rest)
{
    struct text after = *rest;
    struct text line = text_cut(&after, '\n');

    while ((int)terminal_width(line) > COLS) {
        const char *space = memrchr(line.bytes, ' ', line.length);

        if (!space)
            break;
        line = text_between(line.bytes, space);
        after = text_between(space + 1, text_end(*rest));
    }
    *rest = after;
    return line;
}

static void draw_text(const char *text, size_t *scroll, attr_t style)
{
    size_t page = (size_t)(LINES - FOOT_LINES);
    size_t count = 0;
    struct text rest = text_of(text);

    for (; rest.length; count++)
        take_line(&rest);
    *scroll = MIN(*scroll, count - MIN(count, page));
    rest = text_of(text);
    wattrset(stdscr, (int)style);
    for (size_t i = 0; rest.length && i < *scroll + page; i++) {
        struct text line = take_line(&rest);

        if (i >= *scroll)
            put((int)(i - *scroll), 0, COLS, line);
    }
}

/* The name has a line to itself, so that a long one cannot push the question off the screen. */
static void draw_foot(const struct top *top)
{
    struct phrase keys = phrase_of("q quit  e explain  a quarantine  r release  Tab other list");
    const char *notice = top->notice.message;

    if (!top->status) {
        keys = phrase_of("q quit  (trying again)");
    } else if (top->mode == TOP_EXPLAINING) {
        keys = phrase_of("q quit  Esc back  a quarantine  r release  Up/Down scroll");
    } else if (top->mode == TOP_ASKING_STAY) {
        notice = top->client;
        keys = phrase_of("Quarantine for (empty: no end): %s_  Enter yes  Esc no", top->typed);
    } else if (top->mode == TOP_ASKING_RELEASE) {
        notice = top->client;
        keys = phrase_of("Release it, and clear its counts?  y yes  n no");
    }
    put_line(LINES - 2, ATTENTION | A_BOLD, notice);
    put_line(LINES - 1, A_REVERSE, keys.bytes);
}

void top_draw(struct top *top)
{
    werase(stdscr);
    if (COLS < LEAST_COLUMNS || LINES < LEAST_LINES) {
        put_line(0, A_NORMAL,
                 phrase_of("Too small: needs %dx%d", LEAST_COLUMNS, LEAST_LINES).bytes);
    } else {
        if (!top->status)
            draw_text(top->trouble.message, &top->scroll, ALARM);
        else if (top->mode == TOP_EXPLAINING)
            draw_text(top->explanation ? top->explanation : "", &top->scroll, A_NORMAL);
        else
            draw_lists(top);
        draw_foot(top);
    }
    wrefresh(stdscr);
}
