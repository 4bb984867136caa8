#include "cli/summary.h"

#include <ctype.h>

#include "cli/table.h"
#include "replay/sheets.h"

#define HEAVIEST_SHOWN 10

static void print_overview(const struct findings *findings, FILE *out)
{
    struct table table = {.column_count = 2};
    struct sheet_row row;

    for (size_t i = 0; sheet_read(&sheet_overview, findings, i, &row); i++) {
        table_add_label(&table, row.cells[0]);
        table_add(&table, "%s", row.cells[1]);
    }
    table_finish(&table, out);
}

static void add_row(struct table *table, const struct sheet_row *row)
{
    for (size_t i = 0; i < row->count; i++) {
        table_add(table, "%s", row->cells[i]);
        if (i == 0 && row->load && row->load->requests[VERDICT_QUARANTINE])
            table_style(table, STYLE_YELLOW);
    }
}

static void print_sheet(const struct sheet *sheet, const struct findings *findings, size_t most,
                        FILE *out)
{
    char titles[SHEET_MAX_COLUMNS][32] = {{0}};
    struct table table = {0};
    struct sheet_row row;
    size_t shown = 0;

    for (size_t i = 0; sheet->columns[i].title; i++) {
        for (size_t at = 0; sheet->columns[i].title[at]; at++)
            titles[i][at] = (char)toupper(sheet->columns[i].title[at]);
        table.columns[table.column_count++] =
            (struct table_column){titles[i], sheet->columns[i].is_number};
    }
    for (; shown < most && sheet_read(sheet, findings, shown, &row); shown++)
        add_row(&table, &row);

    const char *note = sheet_note(sheet, findings, shown, &row);

    if (shown || note)
        fputc('\n', out);
    if (shown)
        table_finish(&table, out);
    if (note)
        fprintf(out, "%s\n", note);
}

void summary_print(const struct findings *findings, FILE *out)
{
    print_overview(findings, out);
    print_sheet(&sheet_verdicts, findings, SIZE_MAX, out);
    print_sheet(&sheet_clients, findings, HEAVIEST_SHOWN, out);
    print_sheet(&sheet_types, findings, HEAVIEST_SHOWN, out);
    print_sheet(&sheet_refusals, findings, SIZE_MAX, out);
    print_sheet(&sheet_deeds, findings, SIZE_MAX, out);
    print_sheet(&sheet_suspensions, findings, SIZE_MAX, out);
    print_sheet(&sheet_stays, findings, SIZE_MAX, out);
}
