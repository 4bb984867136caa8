#include "cli/shares.h"

#include "base/units.h"
#include "cli/members.h"
#include "cli/table.h"

#define SERVICE_COLUMNS 5 /* two more follow for a client */

void shares_print(const json_t *reply, FILE *out)
{
    const json_t *shares = json_object_get(reply, "capacity");
    bool has_client = json_object_get(json_array_get(shares, 0), "given");
    struct table table = {
        .columns = {{"SHARED", false},
                    {"LOAD", true},
                    {"CLIENTS", true},
                    {"SHARE", true},
                    {"NEXT UNIT IN", true},
                    {"GIVEN", true},
                    {"STRIKES", true}},
        .column_count = SERVICE_COLUMNS + (has_client ? 2 : 0),
    };

    if (!shares)
        return;
    for (size_t i = 0; i < json_array_size(shares); i++) {
        const json_t *share = json_array_get(shares, i);

        table_add(&table, "%s", member_text(share, "service"));
        table_add(&table, "%.1f%%", 100 * member_number(share, "load"));
        table_add_json(&table, json_object_get(share, "clients"));
        table_add_json(&table, json_object_get(share, "share"));
        table_add(
            &table, "%s",
            duration_string(roundup(member_duration(share, "ends_in_seconds"), SECOND)).bytes);
        if (has_client) {
            table_add_json(&table, json_object_get(share, "given"));
            table_add_json(&table, json_object_get(share, "strikes"));
        }
    }
    fputc('\n', out);
    table_finish(&table, out);
}
