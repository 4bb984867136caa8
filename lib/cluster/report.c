#include "cluster/report.h"

void report_add_head(struct writer *writer, const struct report_head *head)
{
    wire_add_text(writer, text_of(head->profile));
    wire_add_number(writer, head->per);
    wire_add_number(writer, head->step_length);
    wire_add_number(writer, head->measures);
    wire_add_number(writer, head->step);
    wire_add_number(writer, head->started);
}

void report_read_head(struct wire_reader *reader, struct report_head *head)
{
    wire_string(reader, head->profile, sizeof head->profile);
    head->per = (enum profile_per)wire_number(reader, PROFILE_PER_COUNT - 1);
    head->step_length = wire_number(reader, WIRE_MOST_TIME);
    head->measures = wire_number(reader, (1U << REPORT_MEASURES) - 1);
    head->step = wire_number(reader, WIRE_MOST_TIME / MAX(head->step_length, 1));
    head->started = wire_number(reader, WIRE_MOST_TIME);
}

void report_add_line(struct writer *writer, const struct report_head *head,
                     const struct report_line *line)
{
    wire_add_client(writer, &line->client, line->per);
    wire_add_number(writer, line->generation);
    wire_add_number(writer, line->ages);
    for (unsigned ages = line->ages; ages; ages &= ages - 1) {
        const uint64_t *row = line->amounts[__builtin_ctz(ages)];

        for (uint64_t measures = head->measures; measures; measures &= measures - 1)
            wire_add_number(writer, row[__builtin_ctzll(measures)]);
    }
}

void report_read_line(struct wire_reader *reader, const struct report_head *head,
                      struct report_line *line)
{
    wire_client(reader, &line->client, &line->per);
    line->generation = (uint32_t)wire_number(reader, UINT32_MAX);
    line->ages = (uint16_t)wire_number(reader, UINT16_MAX);
    for (unsigned ages = line->ages; ages; ages &= ages - 1) {
        unsigned age = (unsigned)__builtin_ctz(ages);

        wire_require(reader, age <= head->step);
        for (uint64_t measures = head->measures; measures; measures &= measures - 1)
            line->amounts[age][__builtin_ctzll(measures)] = wire_number(reader, REPORT_MOST_AMOUNT);
    }
}
