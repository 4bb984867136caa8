#include "http/form.h"

#include "exact.h"
#include "harness.h"

#define NAMED(name)       "Content-Disposition: form-data; name=" name "\r\n"
#define PART(head, value) "--XX\r\n" head "\r\n" value "\r\n"
#define END               "--XX--\r\n"

/* Each value of the field "a" in brackets, a file's in angles. */
static struct text values_in(struct text content, const char *boundary)
{
    static char bytes[256];
    struct writer found = WRITER_ON(bytes);
    struct http_form form = http_form_start(exact_copy(content), text_of(boundary));
    struct http_form_field field;

    while (http_form_next(&form, TEXT("a"), &field)) {
        writer_add_char(&found, field.is_file ? '<' : '[');
        writer_add(&found, field.value);
        writer_add_char(&found, field.is_file ? '>' : ']');
    }
    return form.is_malformed ? TEXT("malformed") : writer_text(&found);
}

TEST(form, url_encoded_fields_match_by_their_decoded_names)
{
    CHECK_TEXT(values_in(TEXT("a=1 2&b=3&%61=%34&&a&aa=5&a=="), ""), "[1 2][%34][][=]");
}

TEST(form, parts_are_fields_or_files)
{
    CHECK_TEXT(values_in(TEXT("preamble\r\n" PART(NAMED("a"), "1\r\n--X") PART(NAMED("b"), "2")
                                  PART(NAMED("\"a\"; filename=\"c:\\\\x\"") "Content-Type: a/b\r\n",
                                       "3") PART(NAMED("a"), "") END "epilogue"),
                         "XX"),
               "[1\r\n--X]<3>[]");
    CHECK_TEXT(values_in(TEXT("--XX\ncontent-disposition:form-data;name=a\n\n1\n--XX--"), "XX"),
               "[1]");
    CHECK_TEXT(values_in(TEXT(END), "XX"), "");
}

TEST(form, parts_that_could_hide_a_field_are_malformed)
{
    const char *forms[] = {
        "a=1",
        PART(NAMED("a"), "1"),
        "x" PART(NAMED("a"), "1") END,
        PART(NAMED("b"), "1\n--XX\r\n" NAMED("a") "\r\n2") END,
        PART(NAMED("b"), "1") END PART(NAMED("a"), "2") END,
        PART(NAMED("b") NAMED("a"), "1") END,
        PART(NAMED("b; name=a"), "1") END,
        PART(NAMED("b; name*=utf-8''a"), "1") END,
        PART(NAMED("\"\\a\""), "1") END,
        PART(NAMED("b") " ; name=a\r\n", "1") END,
        PART(NAMED("a") "Content-Transfer-Encoding: base64\r\n", "MQ==") END,
        PART(NAMED("a") "Content-Type: text/plain; charset=utf-7\r\n", "1") END,
        PART("Content-ID: a\r\n", "1") END,
    };

    for (size_t i = 0; i < COUNT_OF(forms); i++)
        CHECK_TEXT(values_in(text_of(forms[i]), "XX"), "malformed");
}

TEST(form, damage_never_leads_outside_the_content)
{
    struct text whole = TEXT(PART(NAMED("\"a\"; filename=\"x\""), "1") PART(NAMED("a"), "2") END);
    struct random random = {1};

    for (int round = 0; round < 20000; round++) {
        struct text content = exact_mutant(whole, &random);
        struct http_form form = http_form_start(content, TEXT("XX"));
        struct http_form_field field;

        while (http_form_next(&form, TEXT("a"), &field))
            REQUIRE(field.value.bytes > content.bytes && text_end(field.value) < text_end(content));
    }
}
