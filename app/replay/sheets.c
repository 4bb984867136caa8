#include "replay/sheets.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/units.h"
#include "replay/phrase.h"

void sheet_add(struct sheet_row *row, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(row->cells[row->count++], sizeof row->cells[0], format, arguments);
    va_end(arguments);
}

void sheet_extend(struct sheet_row *row, const char *format, ...)
{
    char *cell = row->cells[row->count - 1];
    size_t length = strlen(cell);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(cell + length, sizeof row->cells[0] - length, format, arguments);
    va_end(arguments);
}

static void add_number(struct sheet_row *row, uint64_t number)
{
    sheet_add(row, "%s", phrase_number(number).bytes);
}

static bool fill_verdict(const struct findings *findings, size_t index, struct sheet_row *row)
{
    const struct load *total = &findings->total;

    if (index >= VERDICT_KINDS || !findings->curve.count)
        return false;
    sheet_add(row, "%s", verdict_name((enum verdict_kind)index));
    add_number(row, total->requests[index]);
    sheet_add(row, "%s", phrase_share(total->requests[index], load_sum(total->requests)).bytes);
    add_number(row, total->cost[index]);
    sheet_add(row, "%s", phrase_share(total->cost[index], load_sum(total->cost)).bytes);
    return true;
}

static void add_load(struct sheet_row *row, const struct load *load)
{
    row->load = load;
    add_number(row, load_sum(load->cost));
    add_number(row, load_sum(load->requests));
    for (int kind = 0; kind < VERDICT_KINDS; kind++)
        add_number(row, load->requests[kind]);
    sheet_add(row, "%s", load->seconds > 0 ? phrase_duration(load->seconds).bytes : "-");
}

static bool fill_client(const struct findings *findings, size_t index, struct sheet_row *row)
{
    if (index >= findings->top_client_count)
        return false;

    const struct heavy_client *client = findings->top_clients[index];

    sheet_add(row, "%s%s", phrase_client(&client->name).bytes, client->inherited ? " *" : "");
    add_load(row, &client->load);
    return true;
}

static void note_clients(const struct findings *findings, size_t shown, struct sheet_row *row)
{
    uint32_t count = findings->clients.clients.count;

    if (findings->clients.has_overflowed) {
        sheet_add(row,
                  "Not exact past %s clients: a row with * may have had more, and a client with "
                  "a cost of up to %s may be missing.",
                  phrase_number(count).bytes,
                  phrase_number(load_sum(findings->total.cost) / count).bytes);
    } else if (count > shown) {
        sheet_add(row, "And %s.", phrase_count(count - shown, "lighter client").bytes);
    }
}

static bool fill_type(const struct findings *findings, size_t index, struct sheet_row *row)
{
    if (index >= findings->type_count)
        return false;
    sheet_add(row, "%s", findings->types[index].type->name);
    add_load(row, &findings->types[index].load);
    return true;
}

static void note_types(const struct findings *findings, size_t shown, struct sheet_row *row)
{
    if (findings->type_count > shown)
        sheet_add(row, "And %s.", phrase_count(findings->type_count - shown, "lighter type").bytes);
}

static bool fill_refusal(const struct findings *findings, size_t index, struct sheet_row *row)
{
    if (index >= findings->refusal_count)
        return false;

    const struct refusals *refusals = &findings->refusals[index];
    const struct ruling *ruling = &refusals->ruling;

    if (!ruling->rule)
        sheet_add(row, "%s", refusals->fault);
    else if (ruling->step->action == ACTION_REJECT)
        sheet_add(row, "%s: %s", ruling->profile->name, ruling->rule->text);
    else
        sheet_add(row, "%s: %s. %s", ruling->profile->name, ruling->rule->text, refusals->fault);
    sheet_add(row, "%u", refusals->status);
    add_number(row, refusals->count);
    return true;
}

static void note_refusals(const struct findings *findings, size_t shown, struct sheet_row *row)
{
    uint64_t others = findings->total.requests[VERDICT_REJECTED];

    for (size_t i = 0; i < shown; i++)
        others -= findings->refusals[i].count;
    if (others)
        sheet_add(row, "And %s for other causes.", phrase_count(others, "request").bytes);
}

/* The date goes without saying when it is that of the whole input. */
static void extend_by_moment(struct sheet_row *row, const struct findings *findings, nanos moment)
{
    bool is_one_day = findings->first / DAY == MAX(moment, findings->last) / DAY;

    sheet_extend(row, "%s", phrase_moment(moment).bytes + (is_one_day ? strlen("2026-03-02 ") : 0));
}

static bool fill_listing(const struct findings *findings, enum sanction sanction, size_t index,
                         struct sheet_row *row)
{
    if (index >= findings->stays.of[sanction].count)
        return false;

    const struct stay *stay = &findings->stays.of[sanction].kept[index];
    const struct listing *listing = &stay->listing;

    sheet_add(row, "%s", phrase_listed(listing).bytes);
    sheet_add(row, "%s: %s", listing->breach.profile->name, listing->breach.rule->text);
    sheet_add(row, "%s", "");
    extend_by_moment(row, findings, listing->breach.time);
    if (listing->due == NEVER) {
        sheet_add(row, "until reinstated");
    } else {
        sheet_add(row, "%s", stay->is_open ? "still listed, due " : "");
        extend_by_moment(row, findings, listing->due);
    }
    sheet_add(row, "%s%s",
              phrase_duration((double)(stay->end - listing->breach.time) / SECOND).bytes,
              stay->is_open ? "+" : "");
    return true;
}

static bool fill_stay(const struct findings *findings, size_t index, struct sheet_row *row)
{
    return fill_listing(findings, SANCTION_QUARANTINE, index, row);
}

static bool fill_suspension(const struct findings *findings, size_t index, struct sheet_row *row)
{
    return fill_listing(findings, SANCTION_SUSPENSION, index, row);
}

static void note_longest(uint64_t total, const char *noun, size_t shown, struct sheet_row *row)
{
    if (total > shown)
        sheet_add(row, "These are the longest %s of %s.", phrase_number(shown).bytes,
                  phrase_count(total, noun).bytes);
}

static void note_stays(const struct findings *findings, size_t shown, struct sheet_row *row)
{
    uint64_t total = findings->stays.of[SANCTION_QUARANTINE].total;

    if (!total && findings->total.requests[VERDICT_QUARANTINE])
        sheet_add(row, "Single requests would have gone to quarantine, but no client as a whole.");
    else if (!total && findings->curve.count)
        sheet_add(row, "Nobody would have been quarantined.");
    note_longest(total, "quarantine", shown, row);
}

static void note_suspensions(const struct findings *findings, size_t shown, struct sheet_row *row)
{
    note_longest(findings->stays.of[SANCTION_SUSPENSION].total, "suspension", shown, row);
}

static bool fill_deeds(const struct findings *findings, size_t index, struct sheet_row *row)
{
    if (index >= findings->deed_count)
        return false;

    const struct deeds *deeds = &findings->deeds[index];
    const struct config_step *step = deeds->ruling.step;

    sheet_add(row, "%s", action_name(step->action));
    if (step->duration && step->duration != NEVER)
        sheet_extend(row, " %s", duration_string(step->duration).bytes);
    if (deeds->ruling.profile->is_dry_run)
        sheet_extend(row, " (dry run)");
    sheet_add(row, "%s: %s", deeds->ruling.profile->name, deeds->ruling.rule->text);
    add_number(row, deeds->count);
    sheet_add(row, "%s",
              deeds->longest_wait ? phrase_duration((double)deeds->longest_wait / SECOND).bytes
                                  : "-");
    return true;
}

static void note_deeds(const struct findings *findings, size_t shown, struct sheet_row *row)
{
    (void)findings;
    if (shown == FINDINGS_DEEDS)
        sheet_add(row, "There may be more: only the first %zu are counted.", shown);
}

#define LOAD_COLUMNS                                                                               \
    {"cost", .is_number = true}, {"requests", .is_number = true}, {"main", .is_number = true},     \
        {"quarantine", .is_number = true}, {"rejected", .is_number = true},                        \
        {"server time", .is_number = true},

#define STAY_COLUMNS                                                                               \
    {.title = "rule"}, {"start", .is_moment = true}, {"end", .is_moment = true},                   \
        {"for", .is_number = true},

const struct sheet sheet_verdicts = {
    .title = "Verdicts",
    .columns = {{.title = "verdict"},
                {"requests", .is_number = true},
                {"share", .is_number = true},
                {"cost", .is_number = true},
                {"share", .is_number = true}},
    .fill = fill_verdict,
};

const struct sheet sheet_clients = {
    .title = "Heaviest clients",
    .columns = {{.title = "client"}, LOAD_COLUMNS},
    .fill = fill_client,
    .note = note_clients,
};

const struct sheet sheet_types = {
    .title = "Heaviest types",
    .columns = {{.title = "type"}, LOAD_COLUMNS},
    .fill = fill_type,
    .note = note_types,
};

const struct sheet sheet_refusals = {
    .title = "Rejections",
    .columns = {{.title = "rejected for"},
                {"status", .is_number = true},
                {"requests", .is_number = true}},
    .fill = fill_refusal,
    .note = note_refusals,
};

const struct sheet sheet_stays = {
    .title = "Quarantines",
    .columns = {{.title = "quarantined"}, STAY_COLUMNS},
    .fill = fill_stay,
    .note = note_stays,
};

const struct sheet sheet_suspensions = {
    .title = "Suspensions",
    .columns = {{.title = "suspended"}, STAY_COLUMNS},
    .fill = fill_suspension,
    .note = note_suspensions,
};

const struct sheet sheet_deeds = {
    .title = "Other actions",
    .columns = {{.title = "action"},
                {.title = "rule"},
                {"times", .is_number = true},
                {"longest wait", .is_number = true}},
    .fill = fill_deeds,
    .note = note_deeds,
};

bool sheet_read(const struct sheet *sheet, const struct findings *findings, size_t index,
                struct sheet_row *row)
{
    row->count = 0;
    row->load = NULL;
    return sheet->fill(findings, index, row);
}

const char *sheet_note(const struct sheet *sheet, const struct findings *findings, size_t shown,
                       struct sheet_row *row)
{
    row->count = 0;
    if (sheet->note)
        sheet->note(findings, shown, row);
    return row->count ? row->cells[0] : NULL;
}
