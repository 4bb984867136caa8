/* The policy is told from its compiled form. The file itself would also give away the network. */
#include "base/units.h"
#include "config/applies.h"
#include "config/capacity.h"
#include "config/terms.h"
#include "replay/html.h"
#include "replay/phrase.h"
#include "replay/report.h"

static void write_word(const char *before, struct text word, FILE *out)
{
    if (!word.length)
        return;
    fputs(before, out);
    html_text(out, word);
}

static void write_pairs(const char *place, const struct config_match_pair *pairs, size_t count,
                        FILE *out)
{
    for (size_t i = 0; i < count; i++) {
        write_word(place, pairs[i].name, out);
        if (!text_equal(pairs[i].value, TEXT("*")))
            write_word("=", pairs[i].value, out);
    }
}

static void write_type(const struct config_type *type, bool is_last, FILE *out)
{
    fputs("<tr>", out);
    html_element(out, "td", type->name);
    fputs(is_last ? "<td>any other request" : "<td>", out);
    for (size_t i = 0; i < type->method_count; i++)
        write_word(i ? " or " : "", type->methods[i], out);
    write_word(" ", type->path, out);
    write_word(" on ", type->host, out);
    write_pairs(" with parameter ", type->queries, type->query_count, out);
    write_pairs(" with field ", type->headers, type->header_count, out);
    fputs("</td><td>", out);
    html_element(out, "code", type->weight_text ? type->weight_text : "1");
    if (type->tune_unit)
        fprintf(out, ", tuned to 1 for each %s", duration_string(type->tune_unit).bytes);
    fputs("</td></tr>\n", out);
}

static void write_rule(const struct config_rule *rule, FILE *out)
{
    write_word("<div>", text_of(rule->then_text), out);
    fputs(" when ", out);
    html_element(out, "code", rule->text);
    if (rule->until_text) {
        fputs(", until ", out);
        html_element(out, "code", rule->until_text);
    }
    fputs("</div>", out);
}

static void write_profile(const struct config_profile *profile, FILE *out)
{
    fputs("<tr>", out);
    html_element(out, "td", profile->name);
    fprintf(out, "<td>each %s over %s%s", profile_per_name(profile->per),
            period_string(&profile->window).bytes, profile->is_dry_run ? ", as a dry run" : "");
    if (profile->applies)
        write_word("<br>only for ", text_of(profile->applies->text), out);
    fputs("</td><td>", out);
    for (size_t i = 0; i < profile->rule_count; i++)
        write_rule(&profile->rules[i], out);
    for (size_t i = 0; i < profile->terms->param_count; i++) {
        write_word(i ? ", <code>" : "where <code>", profile->terms->params[i].name, out);
        write_word(" = ", profile->terms->params[i].value, out);
        fputs("</code>", out);
    }
    fputs("</td></tr>\n", out);
}

static void write_capacity(const struct config_capacity *capacity, FILE *out)
{
    write_word("<tr><td>capacity of ", text_of(capacity->profile.shared_service->name), out);
    fprintf(out, "</td><td>%s in each %s</td><td>",
            phrase_count(capacity->requests, "request").bytes,
            duration_string(capacity->per).bytes);
    for (size_t i = 0; i < CAPACITY_RULES; i++)
        write_rule(&capacity->rules[i], out);
    fputs("</td></tr>\n", out);
}

static void write_naming(const struct config_clients *clients, FILE *out)
{
    fputs("A client is known by ", out);
    for (size_t i = 0; i < clients->identify_by_count; i++) {
        const struct config_name_source *source = &clients->identify_by[i];

        if (source->source == NAME_FROM_ADDRESS)
            break;
        fprintf(out, "%s %s", source->name.length ? "the" : "its", name_source_word(source));
        if (source->name.length)
            write_word(" ", source->key, out);
        fputs(", else by ", out);
    }
    fputs("its address.", out);
}

void report_write_policy(const struct config *config, FILE *out)
{
    fputs("<h2>The policy</h2>\n<p>", out);
    write_naming(&config->clients, out);
    fprintf(out, " A quarantine lasts at least %s.</p>\n",
            period_string(&config->quarantine.min_stay).bytes);
    fputs("<table>\n<tr><th>profile</th><th>counts</th><th>rules</th></tr>\n", out);
    for (size_t i = 0; i < config->profile_count; i++) {
        if (config->profiles[i].rule_count)
            write_profile(&config->profiles[i], out);
    }
    for (size_t i = 0; i < config->service_count; i++) {
        if (config->services[i].capacity)
            write_capacity(config->services[i].capacity, out);
    }
    fputs("<tr><th><br>type</th><th><br>matches</th><th><br>weight</th></tr>\n", out);
    for (size_t i = 0; i < config->type_count; i++)
        write_type(&config->types[i], i + 1 == config->type_count, out);
    fputs("</table>\n", out);
}
