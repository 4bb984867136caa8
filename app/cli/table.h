/* Aligned text. Set up the columns, add cells row by row, and finish:
 *
 *     struct table table = {
 *         .columns = {{.title = "CLIENT"}, {.title = "COST", .is_number = true}},
 *         .column_count = 2,
 *     };
 */
#pragma once

#include "cli/terminal.h"

#define TABLE_MAX_COLUMNS 16

struct table_column {
    const char *title; /* if the first column has none, there is no row of titles */
    bool is_number;    /* aligned to the right */
};

struct table {
    struct table_column columns[TABLE_MAX_COLUMNS];
    size_t column_count;
    unsigned indent;

    struct table_cell *cells;
    size_t cell_count;
    size_t cell_capacity;
};

/* Adds the next cell. Its text may come from anyone. */
PRINTF_LIKE(2, 3) void table_add(struct table *table, const char *format, ...);

/* Adds a bold one, to head a row of two. */
void table_add_label(struct table *table, const char *label);

/* Adds such a row, unless `value` is NULL or empty. */
void table_add_if_given(struct table *table, const char *label, const char *value);

/* Adds a string, a number or a truth value; anything else shows as "-". */
void table_add_json(struct table *table, const json_t *value);

/* Styles the cell that was added last. */
void table_style(struct table *table, enum terminal_style style);

/* Prints the table and frees its cells. */
void table_finish(struct table *table, FILE *out);

/* A column, and the member of each row that fills it. */
struct member_column {
    const char *title;
    const char *member;
    bool is_number;
};

/* A whole table at once, from an array of objects. */
void table_print_members(const json_t *rows, const struct member_column *columns, size_t count,
                         FILE *out);
