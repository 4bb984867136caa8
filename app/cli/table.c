#include "cli/table.h"

#include <stdarg.h>
#include <stdlib.h>

#include "cli/command.h"

#define GUTTER 2

struct table_cell {
    char *text;
    enum terminal_style style;
};

static __attribute__((noreturn)) void run_out_of_memory(void)
{
    exit(command_fail("out of memory"));
}

static struct table_cell *next_cell(struct table *table)
{
    if (table->cell_count == table->cell_capacity) {
        table->cell_capacity = 2 * table->cell_capacity + TABLE_MAX_COLUMNS;
        table->cells = reallocarray(table->cells, table->cell_capacity, sizeof *table->cells);
        if (!table->cells)
            run_out_of_memory();
    }
    return &table->cells[table->cell_count++];
}

void table_add(struct table *table, const char *format, ...)
{
    struct table_cell *cell = next_cell(table);
    va_list arguments;

    cell->style = STYLE_PLAIN;
    va_start(arguments, format);
    if (vasprintf(&cell->text, format, arguments) < 0)
        run_out_of_memory();
    va_end(arguments);
}

void table_add_label(struct table *table, const char *label)
{
    table_add(table, "%s", label);
    table_style(table, STYLE_BOLD);
}

void table_add_if_given(struct table *table, const char *label, const char *value)
{
    if (!value || !*value)
        return;
    table_add_label(table, label);
    table_add(table, "%s", value);
}

void table_add_json(struct table *table, const json_t *value)
{
    if (json_is_string(value))
        table_add(table, "%s", json_string_value(value));
    else if (json_is_integer(value))
        table_add(table, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        table_add(table, "%g", json_real_value(value));
    else if (json_is_boolean(value))
        table_add(table, "%s", json_is_true(value) ? "yes" : "no");
    else
        table_add(table, "-");
}

void table_style(struct table *table, enum terminal_style style)
{
    table->cells[table->cell_count - 1].style = style;
}

static void print_cell(const struct table *table, size_t column, size_t width, const char *text,
                       enum terminal_style style, FILE *out)
{
    int padding = (int)(width - terminal_width(text_of(text)));
    bool is_number = table->columns[column].is_number;

    fprintf(out, "%*s", (int)(column ? GUTTER : table->indent) + (is_number ? padding : 0), "");
    if (style != STYLE_PLAIN)
        fputs(terminal_style(out, style), out);
    terminal_write(out, text_of(text));
    if (style != STYLE_PLAIN)
        fputs(terminal_style(out, STYLE_PLAIN), out);
    if (column == table->column_count - 1)
        fputc('\n', out);
    else if (!is_number)
        fprintf(out, "%*s", padding, "");
}

static size_t measure_column(const struct table *table, size_t column)
{
    const char *title = table->columns[column].title;
    size_t widest = title ? terminal_width(text_of(title)) : 0;

    for (size_t i = column; i < table->cell_count; i += table->column_count) {
        size_t width = terminal_width(text_of(table->cells[i].text));

        widest = MAX(widest, width);
    }
    return widest;
}

void table_finish(struct table *table, FILE *out)
{
    size_t widths[TABLE_MAX_COLUMNS] = {0};
    size_t column;

    for (column = 0; column < table->column_count; column++) {
        widths[column] = measure_column(table, column);
        if (table->columns[0].title)
            print_cell(table, column, widths[column], table->columns[column].title, STYLE_BOLD,
                       out);
    }
    column = 0;
    for (size_t i = 0; i < table->cell_count; i++) {
        print_cell(table, column, widths[column], table->cells[i].text, table->cells[i].style, out);
        free(table->cells[i].text);
        if (++column == table->column_count)
            column = 0;
    }
    free(table->cells);
    table->cells = NULL;
    table->cell_count = table->cell_capacity = 0;
}

void table_print_members(const json_t *rows, const struct member_column *columns, size_t count,
                         FILE *out)
{
    struct table table = {.column_count = count};

    for (size_t i = 0; i < count; i++)
        table.columns[i] = (struct table_column){columns[i].title, columns[i].is_number};
    for (size_t row = 0; row < json_array_size(rows); row++) {
        for (size_t i = 0; i < count; i++)
            table_add_json(&table, json_object_get(json_array_get(rows, row), columns[i].member));
    }
    table_finish(&table, out);
}
