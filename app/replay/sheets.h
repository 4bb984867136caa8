/* Findings as words and tables, which the summary and the report both show. The text may come from
 * anyone: whoever shows it must escape it. */
#pragma once

#include "replay/findings.h"

#define SHEET_MAX_COLUMNS 8

struct sheet_row {
    char cells[SHEET_MAX_COLUMNS][512];
    size_t count;
    const struct load *load; /* what the row stands for, or NULL */
};

struct sheet {
    const char *title;
    struct {
        const char *title; /* NULL after the last */
        bool is_number;
        bool is_moment; /* and so not to be broken in the middle */
    } columns[SHEET_MAX_COLUMNS + 1];

    /* Fills an empty row. False past the last. */
    bool (*fill)(const struct findings *findings, size_t index, struct sheet_row *row);

    /* What to know about the first `shown` rows: fills one cell, or none. May be NULL. */
    void (*note)(const struct findings *findings, size_t shown, struct sheet_row *row);
};

extern const struct sheet sheet_overview; /* a label and a sentence in each row */
extern const struct sheet sheet_verdicts;
extern const struct sheet sheet_clients;
extern const struct sheet sheet_types;
extern const struct sheet sheet_refusals;
extern const struct sheet sheet_stays;
extern const struct sheet sheet_suspensions;
extern const struct sheet sheet_deeds;

/* For whoever fills a row: starts a cell, or adds to the last one. */
PRINTF_LIKE(2, 3) void sheet_add(struct sheet_row *row, const char *format, ...);
PRINTF_LIKE(2, 3) void sheet_extend(struct sheet_row *row, const char *format, ...);

/* False past the last row. */
bool sheet_read(const struct sheet *sheet, const struct findings *findings, size_t index,
                struct sheet_row *row);

/* NULL if there is nothing to say. The result points into `row`. */
const char *sheet_note(const struct sheet *sheet, const struct findings *findings, size_t shown,
                       struct sheet_row *row);
