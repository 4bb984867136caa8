#include "control/metrics.h"

#include "harness.h"

static void check_samples(struct metric metric, const char *status_text, const char *wanted)
{
    json_t *status = json_loads(status_text, 0, NULL);
    struct evbuffer *out = evbuffer_new();

    metric.name = "x";
    metric.type = "gauge";
    metric.help = "Help.";
    metric_write(&metric, status, out);

    struct text text = {(char *)evbuffer_pullup(out, -1), evbuffer_get_length(out)};

    CHECK_TEXT(text_cut(&text, '\n'), "# HELP spillway_x Help.");
    CHECK_TEXT(text_cut(&text, '\n'), "# TYPE spillway_x gauge");
    CHECK_TEXT(text, wanted);
    evbuffer_free(out);
    json_decref(status);
}

TEST(metrics, a_label_stays_text)
{
    check_samples((struct metric){.sources = {{.path = "rows.[link=name,row=#].{way}"}}},
                  "{\"rows\": [{\"name\": \"a\\\"} 1\\n\\\\\", \"in\": 9007199254740993}]}",
                  "spillway_x{link=\"a\\\"} 1\\n\\\\\",row=\"0\",way=\"in\"} 9007199254740993\n");
}

TEST(metrics, times_come_out_in_seconds)
{
    check_samples((struct metric){.sources = {{.path = "lag_us"}}, .per_unit = 1e6},
                  "{\"lag_us\": 2500}", "spillway_x 0.0025\n");
}

TEST(metrics, a_question_is_answered_only_of_what_is_there)
{
    struct metric metric = {.sources = {{.path = "a.?fault"},
                                        {.path = "b.?fault"},
                                        {.path = "c.?fault"},
                                        {.path = "a.?fault=full"},
                                        {.path = "a.?fault=ful"}}};

    check_samples(metric, "{\"a\": {\"fault\": \"full\"}, \"b\": {}}",
                  "spillway_x 1\nspillway_x 0\nspillway_x 1\nspillway_x 0\n");
}
