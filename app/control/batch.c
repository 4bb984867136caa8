#include "control/batch.h"

#include <assert.h>
#include <stdio.h>

#define KEY_BYTES 1024
#define SQL_BYTES 256

void batch_clear(struct batch *batch)
{
    for (size_t i = 0; i < batch->part_count; i++) {
        json_decref(batch->parts[i].puts);
        json_decref(batch->parts[i].erasures);
    }
    batch->part_count = 0;
}

static struct batch_part *part_for(struct batch *batch, const struct scribe_table *table)
{
    for (size_t i = 0; i < batch->part_count; i++) {
        if (batch->parts[i].table == table)
            return &batch->parts[i];
    }
    assert(batch->part_count < BATCH_MOST_TABLES);
    batch->parts[batch->part_count] = (struct batch_part){table, json_object(), json_object(), 0};
    return &batch->parts[batch->part_count++];
}

static struct text bytes_of(const json_t *value)
{
    const json_t *string = json_is_array(value) ? json_array_get(value, 0) : value;

    return (struct text){json_string_value(string), json_string_length(string)};
}

/* Takes over `row`. */
static bool file_row(struct batch_part *part, struct text key, json_t *row, bool erases)
{
    json_object_deln(erases ? part->puts : part->erasures, key.bytes, key.length);
    return json_object_setn_new_nocheck(erases ? part->erasures : part->puts, key.bytes, key.length,
                                        row) == 0;
}

bool batch_add(struct batch *batch, const struct scribe_table *table, json_t *row, bool erases)
{
    char bytes[KEY_BYTES];
    struct writer key = WRITER_ON(bytes);

    for (size_t i = 0; row && i < table->key_count; i++) {
        writer_add(&key, bytes_of(json_array_get(row, i)));
        writer_add_char(&key, '\0');
    }
    return row && file_row(part_for(batch, table), writer_text(&key), row, erases);
}

void batch_add_sweep(struct batch *batch, const struct scribe_table *table, int64_t pass)
{
    struct batch_part *part = part_for(batch, table);

    part->sweep = MAX(part->sweep, pass);
}

static void absorb_rows(struct batch_part *part, json_t *rows, bool erases)
{
    const char *key;
    size_t length;
    json_t *row;

    json_object_keylen_foreach (rows, key, length, row)
        file_row(part, (struct text){key, length}, json_incref(row), erases);
}

void batch_absorb(struct batch *batch, struct batch *later)
{
    if (!batch->part_count) {
        *batch = *later;
        later->part_count = 0;
    }
    for (const struct batch_part *from = later->parts; from < later->parts + later->part_count;
         from++) {
        absorb_rows(part_for(batch, from->table), from->puts, false);
        absorb_rows(part_for(batch, from->table), from->erasures, true);
        batch_add_sweep(batch, from->table, from->sweep);
    }
    batch_clear(later);
}

uint64_t batch_size(const struct batch *batch)
{
    uint64_t size = 0;

    for (const struct batch_part *part = batch->parts; part < batch->parts + batch->part_count;
         part++)
        size += json_object_size(part->puts) + json_object_size(part->erasures) + (part->sweep > 0);
    return size;
}

static struct store_value value_of(const json_t *value)
{
    if (json_is_integer(value))
        return STORE_NUMBER(json_integer_value(value));
    if (json_is_real(value))
        return STORE_REAL(json_real_value(value));
    if (json_is_null(value))
        return STORE_NULL;
    return json_is_array(value) ? STORE_BLOB(bytes_of(value)) : STORE_TEXT(bytes_of(value));
}

struct walk {
    json_t *rows;
    void *place;
    size_t column_count;
};

static bool next_values(void *context, struct store_value *values)
{
    struct walk *walk = context;

    if (!walk->place)
        return false;
    for (size_t i = 0; i < walk->column_count; i++)
        values[i] = value_of(json_array_get(json_object_iter_value(walk->place), i));
    walk->place = json_object_iter_next(walk->rows, walk->place);
    return true;
}

/* `start` is all of the statement but its list of values. */
static bool write_rows(struct store *store, const char *start, json_t *rows, size_t column_count,
                       struct error *error)
{
    struct walk walk = {rows, json_object_iter(rows), column_count};
    char bytes[2 * SQL_BYTES];
    struct writer sql = WRITER_ON(bytes);

    writer_add(&sql, text_of(start));
    for (size_t i = 0; i < column_count; i++)
        writer_add(&sql, i ? TEXT(", ?") : TEXT(" (?"));
    writer_add_char(&sql, ')');
    return !walk.place || store_run_each(store, writer_string(&sql), next_values, &walk, error);
}

static bool write_part(struct store *store, const struct batch_part *part, struct error *error)
{
    const struct scribe_table *table = part->table;
    char erase[SQL_BYTES];
    char put[SQL_BYTES];
    char sweep[SQL_BYTES];
    const struct store_query sweeping = {sweep, .values = {STORE_NUMBER(part->sweep)}};

    snprintf(erase, sizeof erase, "DELETE FROM %s WHERE (%s) =", table->name, table->key);
    snprintf(put, sizeof put, "REPLACE INTO %s VALUES", table->name);
    snprintf(sweep, sizeof sweep, "DELETE FROM %s WHERE pass < ?1", table->name);
    return write_rows(store, erase, part->erasures, table->key_count, error) &&
           write_rows(store, put, part->puts, table->column_count, error) &&
           (!part->sweep || store_run(store, &sweeping, error));
}

static bool write_parts(struct store *store, void *context, struct error *error)
{
    const struct batch *batch = context;

    for (size_t i = 0; i < batch->part_count; i++) {
        if (!write_part(store, &batch->parts[i], error))
            return false;
    }
    return true;
}

bool batch_write(struct batch *batch, struct store *store, struct error *error)
{
    return store_transact(store, write_parts, batch, error);
}
