/* The loop of `top`: it asks the gateway, draws, and acts on keys. */
#include "cli/top.h"

#define NCURSES_NOMACROS
#include <curses.h>
#include <locale.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/units.h"
#include "cli/explain.h"
#include "cli/gateway.h"
#include "cli/members.h"
#include "control/clock.h"

#define MOST_ROWS      "200"
#define SHORTEST_PAUSE (100 * MILLISECOND)
#define ESCAPE         '\033'
#define ESCAPE_MS      50
#define PAGE_ROWS      10

static const struct command_option option_every = {
    .name = "every",
    .value = "DURATION",
    .help = "how often to refresh, from 100ms to 1h (default: 1s)",
};

struct session {
    const struct invocation *invocation;
    struct top top;
    nanos sampled_at;
    bool has_selected[TOP_PANES];
    bool is_over;
};

static const char *selected_client(const struct top_list *list)
{
    return member_text(json_array_get(list->rows, list->selected), "client");
}

static bool is_same_row(const json_t *a, const json_t *b)
{
    return strcmp(member_text(a, "client"), member_text(b, "client")) == 0 &&
           strcmp(member_text(a, "profile"), member_text(b, "profile")) == 0;
}

/* Once a row has been chosen, the selection stays with it as the order changes. */
static void replace_rows(struct top_list *list, json_t *rows, bool follows)
{
    const json_t *chosen = json_array_get(list->rows, list->selected);

    list->selected = MIN(list->selected, MAX(json_array_size(rows), 1) - 1);
    for (size_t i = 0; follows && chosen && i < json_array_size(rows); i++) {
        if (is_same_row(json_array_get(rows, i), chosen))
            list->selected = i;
    }
    json_decref(list->rows);
    list->rows = json_incref(rows);
}

static bool fetch_list(struct session *session, enum top_pane pane, const char *path,
                       const char *name)
{
    const char *const arguments[] = {"limit", MOST_ROWS, NULL};
    struct top_list *list = &session->top.lists[pane];
    json_t *reply =
        gateway_fetch(session->invocation, "GET", path, arguments, &session->top.trouble);

    if (!reply)
        return false;
    replace_rows(list, json_object_get(reply, name), session->has_selected[pane]);
    list->total = (size_t)member_integer(reply, "total");
    json_decref(reply);
    return true;
}

static bool fetch_lists(struct session *session)
{
    return fetch_list(session, TOP_CLIENTS, "/v1/clients", "clients") &&
           fetch_list(session, TOP_QUARANTINE, "/v1/quarantine", "quarantine");
}

static void fetch_explanation(struct session *session)
{
    struct top *top = &session->top;
    const char *const arguments[] = {"client", top->client, NULL};
    json_t *reply =
        gateway_fetch(session->invocation, "GET", "/v1/explain", arguments, &top->notice);
    size_t length;

    free(top->explanation);
    top->explanation = NULL;

    FILE *text = reply ? open_memstream(&top->explanation, &length) : NULL;

    if (text) {
        explain_print(reply, text);
        fclose(text);
    } else {
        top->mode = TOP_WATCHING;
    }
    json_decref(reply);
}

static void sample(struct session *session)
{
    struct top *top = &session->top;
    json_t *status = gateway_fetch(session->invocation, "GET", "/v1/status", NULL, &top->trouble);
    nanos now = clock_steady();

    if (status && !fetch_lists(session)) {
        json_decref(status);
        status = NULL;
    }
    json_decref(top->earlier);
    top->earlier = top->status;
    top->status = status;
    top->between = now - session->sampled_at;
    session->sampled_at = now;
    if (member_duration(status, "uptime_seconds") <
        member_duration(top->earlier, "uptime_seconds")) {
        json_decref(top->earlier);
        top->earlier = NULL;
    }
    if (!status)
        top->mode = TOP_WATCHING;
    else if (top->mode == TOP_EXPLAINING)
        fetch_explanation(session);
}

static void change_listing(struct session *session, const char *method, const char *stay,
                           const char *done)
{
    struct top *top = &session->top;
    const char *const arguments[] = {"client", top->client, "for", stay, NULL};
    json_t *reply =
        gateway_fetch(session->invocation, method, "/v1/quarantine", arguments, &top->notice);

    if (reply)
        error_set(&top->notice, "%s %s", done, top->client);
    json_decref(reply);
    top->mode = TOP_WATCHING;
    fetch_lists(session);
}

static bool is_enter(int key)
{
    return key == '\n' || key == '\r' || key == KEY_ENTER;
}

static void answer_stay(struct session *session, int key)
{
    struct top *top = &session->top;
    size_t length = strlen(top->typed);

    if (is_enter(key)) {
        change_listing(session, "POST", length ? top->typed : NULL, "Quarantined");
    } else if (key == ESCAPE) {
        top->mode = TOP_WATCHING;
    } else if (key == KEY_BACKSPACE || key == '\b' || key == '\177') {
        top->typed[MAX(length, 1) - 1] = '\0';
    } else if (key > ' ' && key <= '~' && length + 1 < sizeof top->typed) {
        top->typed[length] = (char)key;
        top->typed[length + 1] = '\0';
    }
}

static void answer_release(struct session *session, int key)
{
    if (key == 'y' || key == 'Y')
        change_listing(session, "DELETE", NULL, "Released");
    session->top.mode = TOP_WATCHING;
}

static void begin(struct session *session, enum top_mode mode)
{
    struct top *top = &session->top;

    if (top->mode == TOP_WATCHING)
        snprintf(top->client, sizeof top->client, "%s", selected_client(&top->lists[top->pane]));
    if (!top->status || !*top->client)
        return;
    top->mode = mode;
    top->typed[0] = '\0';
    top->scroll = 0;
    if (mode == TOP_EXPLAINING)
        fetch_explanation(session);
}

static void move_by(struct session *session, long rows)
{
    struct top *top = &session->top;
    struct top_list *list = &top->lists[top->pane];
    long last = (long)json_array_size(list->rows) - 1;

    if (top->mode == TOP_EXPLAINING) {
        top->scroll = (size_t)MAX((long)top->scroll + rows, 0);
    } else {
        list->selected = (size_t)MAX(MIN((long)list->selected + rows, last), 0);
        session->has_selected[top->pane] = true;
    }
}

static void obey(struct session *session, int key)
{
    struct top *top = &session->top;

    switch (is_enter(key) ? 'e' : key) {
    case 'e':
        begin(session, TOP_EXPLAINING);
        break;
    case 'a':
        begin(session, TOP_ASKING_STAY);
        break;
    case 'r':
        begin(session, TOP_ASKING_RELEASE);
        break;
    case KEY_UP:
    case 'k':
        move_by(session, -1);
        break;
    case KEY_DOWN:
    case 'j':
        move_by(session, 1);
        break;
    case KEY_PPAGE:
        move_by(session, -PAGE_ROWS);
        break;
    case KEY_NPAGE:
        move_by(session, PAGE_ROWS);
        break;
    case '\t':
        top->pane = (top->pane + 1) % TOP_PANES;
        break;
    case ESCAPE:
        top->mode = TOP_WATCHING;
        break;
    case 'q':
        session->is_over = true;
        break;
    default:
        break;
    }
}

static void take_key(struct session *session, int key)
{
    if (key == KEY_RESIZE)
        return;
    session->top.notice.message[0] = '\0';
    if (session->top.mode == TOP_ASKING_STAY)
        answer_stay(session, key);
    else if (session->top.mode == TOP_ASKING_RELEASE)
        answer_release(session, key);
    else
        obey(session, key);
}

/* A change of size interrupts the wait, and comes as a key. */
static void await_keys(struct session *session, nanos until)
{
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    nanos now = clock_steady();
    int key;

    poll(&input, 1, (int)howmany(until - MIN(now, until), MILLISECOND));
    session->is_over = input.revents & (POLLHUP | POLLERR | POLLNVAL);
    while (!session->is_over && (key = wgetch(stdscr)) != ERR)
        take_key(session, key);
}

static bool watch(struct session *session, nanos pause)
{
    setlocale(LC_CTYPE, "");

    SCREEN *screen = newterm(NULL, stdout, stdin);

    if (!screen)
        return error_set(&session->top.trouble, "the terminal's type is unknown; set TERM");
    cbreak();
    noecho();
    curs_set(0);
    keypad(stdscr, true);
    nodelay(stdscr, true);
    set_escdelay(ESCAPE_MS);
    top_prepare_colours();
    while (!session->is_over) {
        if (clock_steady() >= session->sampled_at + pause)
            sample(session);
        top_draw(&session->top);
        await_keys(session, session->sampled_at + pause);
    }
    endwin();
    delscreen(screen);
    return true;
}

static void forget(struct top *top)
{
    json_decref(top->status);
    json_decref(top->earlier);
    for (enum top_pane pane = 0; pane < TOP_PANES; pane++)
        json_decref(top->lists[pane].rows);
    free(top->explanation);
}

static enum command_status show_top(const struct invocation *invocation)
{
    const char *every = invocation_value(invocation, &option_every);
    struct session session = {.invocation = invocation};
    nanos pause = SECOND;

    if (every &&
        (!duration_parse(text_of(every), &pause) || pause < SHORTEST_PAUSE || pause > HOUR))
        return command_misuse(invocation, "--every must be from 100ms to 1h, not \"%s\"", every);
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return command_fail("top needs a terminal; for a script, use status, clients or "
                            "quarantine list, with --json");
    sample(&session);

    bool has_watched = session.top.status && watch(&session, pause);

    forget(&session.top);
    return has_watched ? COMMAND_DONE : command_fail("%s", session.top.trouble.message);
}

const struct command command_top = {
    .name = "top",
    .summary = "Watch rates, the heaviest clients and the quarantine, on a full screen",
    .details = "The arrows select a client, and Tab goes to the other list. Then:\n"
               "  e  explain it\n"
               "  a  put it in quarantine\n"
               "  r  release it\n"
               "  q  quit",
    .options = {&option_every, &option_socket},
    .run = show_top,
};
