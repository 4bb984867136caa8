/* Stands in for harness.c and CUnit, so that the unit tests' fixtures serve the targets too. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "harness.h"

void harness_give_up(const char *what, const char *file, unsigned line)
{
    fprintf(stderr, "%s:%u: failed: %s\n", file, line, what);
    abort();
}

void harness_check_number(int64_t got, int64_t wanted, const char *what, const char *file,
                          unsigned line)
{
    if (got == wanted)
        return;
    fprintf(stderr, "%" PRId64 " is not %" PRId64 "\n", got, wanted);
    harness_give_up(what, file, line);
}

void harness_check_text(struct text got, const char *wanted, bool whole, const char *file,
                        unsigned line)
{
    if (whole ? text_equal(got, text_of(wanted))
              : got.length && memmem(got.bytes, got.length, wanted, strlen(wanted)))
        return;
    fprintf(stderr, "got \"%.*s\"\n", TEXT_ARGS(got));
    harness_give_up(wanted, file, line);
}

CU_BOOL CU_assertImplementation(CU_BOOL holds, unsigned line, const char *what, const char *file,
                                const char *function, CU_BOOL is_fatal)
{
    (void)function;
    (void)is_fatal;
    if (!holds)
        harness_give_up(what, file, line);
    return holds;
}
