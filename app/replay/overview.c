/* What was replayed, in a few sentences. */
#include "replay/phrase.h"
#include "replay/replay.h"
#include "replay/sheets.h"

#define PATHS_SHOWN 3

static void tell_inputs(const struct findings *findings, struct sheet_row *row)
{
    sheet_add(row, "%s", "");
    for (size_t i = 0; i < MIN(findings->path_count, PATHS_SHOWN); i++) {
        const char *path = findings->paths[i];

        sheet_extend(row, "%s%s", i ? ", " : "",
                     strcmp(path, "-") == 0 ? "standard input" : config_path_shown(path).bytes);
    }
    if (findings->path_count > PATHS_SHOWN)
        sheet_extend(row, " and %zu more", findings->path_count - PATHS_SHOWN);
}

static void tell_policy(const struct findings *findings, struct sheet_row *row)
{
    if (findings->config_path)
        sheet_add(row, "%s", findings->config_path);
    else
        sheet_add(row, "built-in: %s", replay_built_in_words);
}

/* One of the counts that inputs_play() returns. */
struct count_words {
    const char *name;
    const char *one;
    const char *many;
};

static const struct count_words read_words[] = {
    {"frames", "frame", "frames"},
    {"frames_out_of_order", "of them out of order in time", "of them out of order in time"},
    {"connections", "connection", "connections"},
    {"log_entries", "log entry", "log entries"},
    {"late_entries", "of them too late to be put in order", "of them too late to be put in order"},
    {"requests_unanswered", "request with no answer", "requests with no answer"},
    {"heads_cut", "head cut short", "heads cut short"},
    {0},
};

static const struct count_words skipped_words[] = {
    {"not_tcp", "frame without TCP", "frames without TCP"},
    {"unknown_link_type", "frame of an unknown link type", "frames of an unknown link type"},
    {"damaged_frames", "damaged frame", "damaged frames"},
    {"segments_repeated", "repeated segment", "repeated segments"},
    {"gaps", "gap", "gaps"},
    {"bytes_missing", "byte not captured", "bytes not captured"},
    {"bytes_skipped", "byte outside any message", "bytes outside any message"},
    {"messages_skipped", "message or more", "messages or more"},
    {"answers_without_request", "answer with no request", "answers with no request"},
    {"connections_evicted", "connection for lack of room", "connections for lack of room"},
    {"requests_evicted", "answer for lack of room", "answers for lack of room"},
    {"buffers_full", "wait for lack of room", "waits for lack of room"},
    {"bad_lines", "bad line", "bad lines"},
    {0},
};

static void tell_counts(const json_t *counts, const struct count_words *words,
                        struct sheet_row *row)
{
    const char *separator = "";

    sheet_add(row, "%s", "");
    for (; words->name; words++) {
        json_int_t count = json_integer_value(json_object_get(counts, words->name));

        if (!count)
            continue;
        sheet_extend(row, "%s%s %s", separator, phrase_number((uint64_t)count).bytes,
                     count == 1 ? words->one : words->many);
        separator = ", ";
    }
    if (!*separator)
        sheet_extend(row, "nothing");
}

static void tell_read(const struct findings *findings, struct sheet_row *row)
{
    tell_counts(findings->counts, read_words, row);
}

static void tell_skipped(const struct findings *findings, struct sheet_row *row)
{
    tell_counts(findings->counts, skipped_words, row);
}

static void tell_judged(const struct findings *findings, struct sheet_row *row)
{
    uint64_t requests = load_sum(findings->total.requests);

    if (!requests) {
        sheet_add(row,
                  "nothing: the input holds no HTTP/1 request and no start of a TLS connection");
        return;
    }
    sheet_add(row, "%s", phrase_count(requests - findings->tls_connections, "request").bytes);
    if (findings->tls_connections)
        sheet_extend(row, " and %s",
                     phrase_count(findings->tls_connections, "TLS connection").bytes);
    sheet_extend(row, " from %s%s", findings->clients.has_overflowed ? "more than " : "",
                 phrase_count(findings->clients.clients.count, "client").bytes);
}

static void tell_period(const struct findings *findings, struct sheet_row *row)
{
    sheet_add(row, "%.19s to %.19s UTC (%s)", phrase_moment(findings->first).bytes,
              phrase_moment(findings->last).bytes,
              phrase_duration((double)(findings->last - findings->first) / SECOND).bytes);
}

static bool fill_overview(const struct findings *findings, size_t index, struct sheet_row *row)
{
    static const struct {
        const char *label;
        void (*tell)(const struct findings *findings, struct sheet_row *row);
    } lines[] = {
        {"input", tell_inputs},    {"policy", tell_policy}, {"read", tell_read},
        {"skipped", tell_skipped}, {"judged", tell_judged}, {"period", tell_period},
    };

    /* With no request there is no period. */
    size_t count = findings->curve.count ? COUNT_OF(lines) : COUNT_OF(lines) - 1;

    if (index >= count)
        return false;
    sheet_add(row, "%s", lines[index].label);
    lines[index].tell(findings, row);
    return true;
}

const struct sheet sheet_overview = {
    .title = "What was replayed",
    .fill = fill_overview,
};
