/* CUnit, with tests that register themselves. A test program takes words on its command line and
 * runs the tests whose "suite.name" holds one of them, or all. */
#pragma once

#include <CUnit/CUnit.h>
#include <stdint.h>

#include "base/text.h"

void harness_register(const char *suite, const char *name, void (*test)(void));
void harness_check_number(int64_t got, int64_t wanted, const char *what, const char *file,
                          unsigned line);
void harness_check_text(struct text got, const char *wanted, bool whole, const char *file,
                        unsigned line);
__attribute__((noreturn)) void harness_give_up(const char *what, const char *file, unsigned line);

#define TEST(suite, name)                                                                          \
    static void suite##_##name(void);                                                              \
    __attribute__((constructor)) static void register_##suite##_##name(void)                       \
    {                                                                                              \
        harness_register(#suite, #name, suite##_##name);                                           \
    }                                                                                              \
    static void suite##_##name(void)

#define CHECK(condition)                                                                           \
    CU_assertImplementation(!!(condition), __LINE__, #condition, __FILE__, "", CU_FALSE)
#define CHECK_EQUAL(got, wanted)                                                                   \
    harness_check_number((int64_t)(got), (int64_t)(wanted), #got, __FILE__, __LINE__)
#define CHECK_TEXT(got, wanted) harness_check_text(got, wanted, true, __FILE__, __LINE__)
#define CHECK_HOLDS(got, part)  harness_check_text(got, part, false, __FILE__, __LINE__)

/* Ends the test when it fails. */
#define REQUIRE(condition) ((condition) ? (void)0 : harness_give_up(#condition, __FILE__, __LINE__))
