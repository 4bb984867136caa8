#include "replay/report.h"

#include "replay/html.h"
#include "replay/phrase.h"
#include "replay/plot.h"
#include "replay/sheets.h"

#define ROWS_UNFOLDED 15 /* later rows of a table wait behind a click */

/* The verdicts' colours differ in lightness too, for print and for colour-blind readers. */
static const char style[] =
    ":root{color-scheme:light dark;--ink:#1c2430;--faint:#5d6878;--line:#e1e5eb;--paper:#fff;"
    "--card:#f5f7fa}\n"
    "@media screen and (prefers-color-scheme:dark){:root{--ink:#e4e8ee;--faint:#9aa5b4;"
    "--line:#303845;--paper:#14181f;--card:#1d232d}}\n"
    ".main{--hue:#4a86c5}.quarantine{--hue:#f0a830}.rejected{--hue:#b5283c}\n"
    "body{font:15px/1.45 system-ui,sans-serif;color:var(--ink);background:var(--paper);"
    "max-width:1000px;margin:28px auto;padding:0 20px;"
    "overflow-wrap:break-word;print-color-adjust:exact}\n"
    "h1{font-size:24px;line-height:1.2;margin:4px 0 18px}h2{font-size:18px;margin:30px 0 6px}\n"
    ".note,summary{color:var(--faint);font-size:13px;margin:6px 0;overflow-wrap:anywhere}\n"
    "summary{cursor:pointer}a{color:inherit;font-weight:600}\n"
    "body>.note:last-child{margin-top:28px}\n"
    ".cards{display:flex;flex-wrap:wrap;gap:12px}\n"
    ".cards div{flex:1 1 180px;background:var(--card);border-left:5px solid var(--hue);"
    "border-radius:4px;padding:10px 14px}\n"
    ".cards b{display:block;font-size:26px;line-height:1.2}.cards small{color:var(--faint)}\n"
    ".key{display:inline-block;width:10px;height:10px;margin:0 5px 0 14px;background:var(--hue)}\n"
    ".wide{overflow-x:auto}svg{display:block;width:100%;min-width:700px;overflow:visible}\n"
    "path{fill:var(--hue)}.layer{shape-rendering:crispEdges}.grid{stroke:var(--line);fill:none}\n"
    ".tip{fill:transparent}.tip:hover{fill:#8884}\n"
    "text{font-size:12px;fill:var(--faint)}.tick{text-anchor:middle}.label{text-anchor:end}\n"
    ".measure{fill:var(--ink)}.name{font:11px ui-monospace,monospace}\n"
    "table{border-collapse:collapse;width:100%;font-size:14px;font-variant-numeric:tabular-nums}\n"
    "th,td{text-align:left;vertical-align:baseline;padding:5px 14px 5px 0;"
    "border-bottom:1px solid var(--line)}\n"
    "td{overflow-wrap:anywhere;min-width:4em}.moment{overflow-wrap:normal}\n"
    "th{color:var(--faint);font-size:13px;font-weight:600;white-space:nowrap}\n"
    ".number{text-align:right;white-space:nowrap}.zero{color:var(--faint);opacity:.6}\n"
    ".bar{width:170px;padding:9px 0 0;vertical-align:top}\n"
    ".bar span{float:left;height:12px;background:var(--hue)}\n";

static void write_head(const struct findings *findings, FILE *out)
{
    struct sheet_row inputs;

    sheet_read(&sheet_overview, findings, 0, &inputs);
    fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
          "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
          "<meta http-equiv=\"Content-Security-Policy\" "
          "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
          "<title>Spillway replay of ",
          out);
    html_text(out, text_of(inputs.cells[1]));
    fprintf(out, "</title>\n<style>\n%s</style>\n</head>\n<body>\n", style);
    fputs("<p class=\"note\">Spillway replay of ", out);
    html_text(out, text_of(inputs.cells[1]));
    if (findings->curve.count)
        fprintf(out, ", %.19s to %.19s UTC", phrase_moment(findings->first).bytes,
                phrase_moment(findings->last).bytes);
    fputs(findings->config_path ? "" : ", under the built-in policy", out);
    fputs(findings->warning_count ? ". <a href=\"#warnings\">There were warnings.</a></p>\n"
                                  : "</p>\n",
          out);
}

static void write_headline(const struct findings *findings, FILE *out)
{
    uint64_t all = load_sum(findings->total.requests);
    uint64_t moved = all - findings->total.requests[VERDICT_MAIN];

    if (!all) {
        fputs("<h1>The input holds no requests</h1>\n", out);
    } else if (!moved) {
        fputs("<h1>Every request would have gone to the main pool</h1>\n", out);
    } else {
        fprintf(out, "<h1>%s of %s would have been kept from the main pool</h1>\n",
                phrase_share(moved, all).bytes, phrase_count(all, "request").bytes);
    }
}

static void write_cards(const struct load *total, FILE *out)
{
    fputs("<div class=\"cards\">\n", out);
    for (int kind = 0; kind < VERDICT_KINDS; kind++)
        fprintf(out,
                "<div class=\"%s\">%s<b>%s</b><small>%s of requests, %s of cost</small></div>\n",
                verdict_name(kind), verdict_name(kind), phrase_number(total->requests[kind]).bytes,
                phrase_share(total->requests[kind], load_sum(total->requests)).bytes,
                phrase_share(total->cost[kind], load_sum(total->cost)).bytes);
    fputs("</div>\n", out);
}

/* Without them, a plot of cost would repeat that of requests. */
static bool has_weights(const struct load *load)
{
    for (int kind = 0; kind < VERDICT_KINDS; kind++) {
        if (load->cost[kind] > load->requests[kind])
            return true;
    }
    return false;
}

static void write_plots(const struct findings *findings, FILE *out)
{
    fprintf(out, "<h2>Load by verdict</h2>\n<p class=\"note\">Averaged over %s. Times are UTC.",
            phrase_duration((double)findings->curve.width / SECOND).bytes);
    for (int kind = 0; kind < VERDICT_KINDS; kind++)
        fprintf(out, "<span class=\"key %s\"></span>%s", verdict_name(kind), verdict_name(kind));
    fputs("</p>\n<div class=\"wide\">\n", out);
    plot_load(findings, RULE_REQUESTS, out);
    if (has_weights(&findings->total))
        plot_load(findings, RULE_COST, out);
    fputs("</div>\n", out);
}

static void write_bar(const struct load *load, uint64_t full_cost, FILE *out)
{
    fputs("<td class=\"bar\">", out);
    for (int kind = 0; kind < VERDICT_KINDS; kind++) {
        if (load->cost[kind])
            fprintf(out, "<span class=\"%s\" style=\"width:%.2f%%\"></span>", verdict_name(kind),
                    99 * (double)load->cost[kind] / (double)full_cost);
    }
    fputs("</td>", out);
}

static void write_row(const struct sheet *sheet, const struct sheet_row *row, uint64_t full_cost,
                      FILE *out)
{
    fputs("<tr>", out);
    for (size_t i = 0; i < row->count; i++) {
        const char *tag = sheet->columns[0].title || i ? "td" : "th";

        if (sheet->columns[i].is_number)
            tag = strcmp(row->cells[i], "0") != 0 ? "td class=\"number\""
                                                  : "td class=\"number zero\"";
        else if (sheet->columns[i].is_moment)
            tag = "td class=\"moment\"";
        html_element(out, tag, row->cells[i]);
    }
    if (row->load)
        write_bar(row->load, full_cost, out);
    fputs("</tr>\n", out);
}

static void open_table(const struct sheet *sheet, bool has_bars, FILE *out)
{
    fputs("<div class=\"wide\"><table>\n", out);
    if (!sheet->columns[0].title)
        return;
    fputs("<tr>", out);
    for (size_t i = 0; sheet->columns[i].title; i++)
        html_element(out, sheet->columns[i].is_number ? "th class=\"number\"" : "th",
                     sheet->columns[i].title);
    fputs(has_bars ? "<th>cost by verdict</th></tr>\n" : "</tr>\n", out);
}

static void write_table(const struct sheet *sheet, const struct findings *findings, FILE *out)
{
    struct sheet_row row;
    uint64_t full_cost = 0;
    size_t shown = 0;

    for (; sheet_read(sheet, findings, shown, &row); shown++) {
        if (shown == ROWS_UNFOLDED)
            fputs("</table></div>\n<details><summary>More rows</summary>\n", out);
        if (shown == 0 || shown == ROWS_UNFOLDED)
            open_table(sheet, row.load != NULL, out);
        if (shown == 0 && row.load)
            full_cost = load_sum(row.load->cost);
        write_row(sheet, &row, full_cost, out);
    }
    fputs(shown ? "</table></div>\n" : "", out);

    const char *note = sheet_note(sheet, findings, shown, &row);

    if (note)
        html_element(out, "p class=\"note\"", note);
    fputs(shown > ROWS_UNFOLDED ? "</details>\n" : "", out);
}

static void write_section(const struct sheet *sheet, const struct findings *findings, FILE *out)
{
    struct sheet_row row;

    if (!sheet_read(sheet, findings, 0, &row))
        return;
    html_element(out, "h2", sheet->title);
    write_table(sheet, findings, out);
}

static void write_stays(const struct findings *findings, const struct sheet *sheet,
                        enum sanction sanction, FILE *out)
{
    const struct sanction_stays *stays = &findings->stays.of[sanction];
    const char *noun = sanction == SANCTION_QUARANTINE ? "quarantine" : "suspension";

    html_element(out, "h2", sheet->title);
    if (stays->count) {
        fputs("<div class=\"wide\">\n", out);

        bool is_whole = plot_stays(findings, sanction, out);

        fprintf(out, "</div>\n<p class=\"note\">%s in all, and %s still listed at the end.",
                phrase_count(stays->total, noun).bytes, phrase_count(stays->open, "client").bytes);
        if (!is_whole)
            fprintf(out, " The plot has the %d clients that stayed longest.", PLOT_TIMELINE_ROWS);
        fputs("</p>\n", out);
    }
    write_table(sheet, findings, out);
}

static void write_warnings(const struct findings *findings, FILE *out)
{
    if (!findings->warning_count)
        return;
    fputs("<h2 id=\"warnings\">Warnings</h2>\n<ul>\n", out);
    for (size_t i = 0; i < MIN(findings->warning_count, FINDINGS_WARNINGS); i++)
        html_element(out, "li", findings->warnings[i].message);
    if (findings->warning_count > FINDINGS_WARNINGS)
        fprintf(out, "<li>and %s more</li>",
                phrase_number(findings->warning_count - FINDINGS_WARNINGS).bytes);
    fputs("</ul>\n", out);
}

void report_write(const struct findings *findings, FILE *out)
{
    write_head(findings, out);
    write_headline(findings, out);
    if (findings->curve.count) {
        write_cards(&findings->total, out);
        write_plots(findings, out);
        write_stays(findings, &sheet_stays, SANCTION_QUARANTINE, out);
    }
    if (findings->stays.of[SANCTION_SUSPENSION].total)
        write_stays(findings, &sheet_suspensions, SANCTION_SUSPENSION, out);
    write_section(&sheet_deeds, findings, out);
    write_section(&sheet_clients, findings, out);
    write_section(&sheet_types, findings, out);
    write_section(&sheet_refusals, findings, out);
    report_write_policy(findings->config, out);
    write_section(&sheet_overview, findings, out);
    write_warnings(findings, out);
    fputs("<p class=\"note\">Cost is the sum of the weights of requests, or of what servers "
          "reported in their place, whatever the verdict. The traffic is as it was recorded: "
          "clients that are slowed or refused might behave otherwise. "
          "Written by Spillway " SPILLWAY_VERSION ".</p>\n</body>\n</html>\n",
          out);
}
