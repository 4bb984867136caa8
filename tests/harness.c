#include "harness.h"

#include <CUnit/Basic.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_TESTS 2048

static struct registered {
    const char *suite;
    const char *name;
    void (*run)(void);
} tests[MAX_TESTS];
static size_t test_count;

void harness_register(const char *suite, const char *name, void (*test)(void))
{
    if (test_count == MAX_TESTS)
        abort();
    tests[test_count++] = (struct registered){suite, name, test};
}

void harness_check_number(int64_t got, int64_t wanted, const char *what, const char *file,
                          unsigned line)
{
    char message[512] = "";

    if (got != wanted)
        snprintf(message, sizeof message, "%s is %" PRId64 ", not %" PRId64, what, got, wanted);
    CU_assertImplementation(got == wanted, line, message, file, "", CU_FALSE);
}

void harness_check_text(struct text got, const char *wanted, bool whole, const char *file,
                        unsigned line)
{
    bool holds = whole ? text_equal(got, text_of(wanted))
                       : got.length && memmem(got.bytes, got.length, wanted, strlen(wanted));
    char message[2048] = "";

    if (!holds)
        snprintf(message, sizeof message, "\"%.*s\" %s \"%s\"", TEXT_ARGS(got),
                 whole ? "is not" : "lacks", wanted);
    CU_assertImplementation(holds, line, message, file, "", CU_FALSE);
}

void harness_give_up(const char *what, const char *file, unsigned line)
{
    CU_assertImplementation(CU_FALSE, line, what, file, "", CU_TRUE);
    abort();
}

static bool is_chosen(const struct registered *test, int argc, char **argv)
{
    char full_name[256];

    snprintf(full_name, sizeof full_name, "%s.%s", test->suite, test->name);
    for (int i = 1; i < argc; i++) {
        if (strstr(full_name, argv[i]))
            return true;
    }
    return argc == 1;
}

int main(int argc, char **argv)
{
    if (CU_initialize_registry() != CUE_SUCCESS)
        return EXIT_FAILURE;
    for (size_t i = 0; i < test_count; i++) {
        if (!is_chosen(&tests[i], argc, argv))
            continue;
        CU_pSuite suite = CU_get_suite(tests[i].suite);

        if (!suite)
            suite = CU_add_suite(tests[i].suite, NULL, NULL);
        CU_add_test(suite, tests[i].name, tests[i].run);
    }
    CU_basic_run_tests();

    bool passed = CU_get_number_of_tests_run() > 0 && CU_get_number_of_failures() == 0;

    CU_cleanup_registry();
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
