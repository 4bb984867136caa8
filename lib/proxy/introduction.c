/* What the server of a guarded service is told of a request, and what its statement changes. */
#include "auth/petition.h"
#include "http/syntax.h"
#include "proxy/heads.h"

static void add_field(struct writer *fields, struct text lead, struct text value)
{
    writer_add(fields, lead);
    writer_add(fields, value);
    writer_add(fields, TEXT("\r\n"));
}

static bool is_edited(const struct config_statement *statement, struct text name)
{
    for (size_t i = 0; statement && i < statement->edit_count; i++) {
        if (http_names_are_alike(name, statement->edits[i].name))
            return true;
    }
    return false;
}

/* A client's own copy must not stand beside ours, or in for one that is left out. */
static void withhold_rivals(struct http_head *head, const struct config_statement *statement)
{
    for (struct http_field *field = head->fields; field < head->fields + head->field_count;
         field++) {
        if (http_name_is_like_ours(field->name) || is_edited(statement, field->name))
            head_withhold(head, field);
    }
}

static void add_identity(struct proxy *proxy, const struct reading *reading, struct writer *fields)
{
    struct text user = user_name_text(&reading->user);

    if (reading->service->has_policy || reading->type->action.length)
        add_field(fields, TEXT("Spillway-Action: "), config_type_action(reading->type));
    if (!user.length)
        return;
    add_field(fields, TEXT("Spillway-User: "), user);
    if (reading->account)
        add_field(fields, TEXT("Spillway-Account: "), text_of(reading->account));

    struct text assertion = judge_assertion(proxy->judge, reading, proxy->now);

    if (assertion.length)
        add_field(fields, TEXT("Spillway-Assertion: "), assertion);
}

/* The guard has rehearsed all this, so it fits. */
OUT_OF_LINE static void edit(const struct proxy *proxy, const struct reading *reading,
                             const struct config_statement *statement, struct writer *fields,
                             struct writer *path)
{
    struct petition petition;

    petition_start(&petition, reading->type, proxy->request.method, proxy->request.path);
    petition.user = user_name_text(&reading->user);
    petition.account = text_of(reading->account ? reading->account : "");
    petition_write_fields(fields, &petition, statement);
    if (statement->rewrite.count)
        petition_write_path(path, &petition, &statement->rewrite);
}

void introduction_write(struct proxy *proxy, const struct ticket *ticket, struct writer *fields,
                        struct writer *path)
{
    const struct reading *reading = &ticket->verdict.reading;
    const struct config_statement *statement =
        reading_statement(ticket_config(ticket, proxy->config), reading);

    withhold_rivals(&proxy->request.head, statement);
    add_identity(proxy, reading, fields);
    if (statement && (statement->edit_count || statement->rewrite.count))
        edit(proxy, reading, statement, fields, path);
}
