#include "auth/wsdl.h"

#include <stdio.h>

#include "harness.h"

#define OPENING                                                                                    \
    "<definitions xmlns='http://schemas.xmlsoap.org/wsdl/' "                                       \
    "xmlns:s='http://schemas.xmlsoap.org/wsdl/soap/' xmlns:x='http://www.w3.org/2001/XMLSchema'>"
#define WSDL(inside)  OPENING inside "</definitions>"
#define PORT(inside)  WSDL("<service><port>" inside "</port></service>")
#define ADDRESS(url)  PORT("<s:address location=\"" url "\"/>")
#define IMPORT(url)   WSDL("<import location='" url "'/>")
#define MOST_BYTES    2048
#define ROOM_FOR_MANY (WSDL_MAX_BYTES + 1024)

static struct wsdl_scan scan;

static enum wsdl_result scan_in_pieces(struct text document, size_t size)
{
    enum wsdl_result result = WSDL_GOING_ON;

    wsdl_scan_start(&scan, TEXT("shop.example"));
    while (document.length && result == WSDL_GOING_ON) {
        struct text piece = text_first(document, MIN(size, document.length));

        result = wsdl_scan_take(&scan, piece);
        document = text_skip(document, piece.length);
    }
    return result == WSDL_GOING_ON ? wsdl_scan_end(&scan) : result;
}

static void check_bound(struct text document, size_t size, struct text wanted)
{
    char bytes[MOST_BYTES];
    struct writer bound = WRITER_ON(bytes);
    size_t done = 0;

    CHECK_EQUAL(scan_in_pieces(document, size), WSDL_DONE);
    for (size_t i = 0; i < scan.site_count; done = scan.sites[i++].offset) {
        writer_add(&bound, text_skip(text_first(document, scan.sites[i].offset), done));
        wsdl_write_insert(&bound, &scan, &scan.sites[i], TEXT("T"));
    }
    writer_add(&bound, text_skip(document, done));
    if (scan.units == WSDL_UNITS_BYTES)
        CHECK_TEXT(writer_text(&bound), wanted.bytes);
    CHECK(text_equal(writer_text(&bound), wanted));
}

/* What stands in braces is what must be added. */
static void check_encoded(const char *pattern, enum wsdl_units units, struct text mark)
{
    char bytes[2][MOST_BYTES] = {""};
    struct writer document = WRITER_ON(bytes[0]);
    struct writer wanted = WRITER_ON(bytes[1]);
    bool is_added = false;

    writer_add(&document, mark);
    writer_add(&wanted, mark);
    for (; *pattern; pattern++) {
        if (*pattern == '{' || *pattern == '}') {
            is_added = *pattern == '{';
            continue;
        }
        wsdl_units_write(&wanted, units, (struct text){pattern, 1});
        if (!is_added)
            wsdl_units_write(&document, units, (struct text){pattern, 1});
    }
    for (size_t size = 1; size < 10000; size *= 7)
        check_bound(writer_text(&document), size, writer_text(&wanted));
}

static void check_all(const char *const *patterns, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        check_encoded(patterns[i], WSDL_UNITS_BYTES, TEXT(""));
        check_encoded(patterns[i], WSDL_UNITS_BYTES, TEXT("\xef\xbb\xbf"));
        check_encoded(patterns[i], WSDL_UNITS_LITTLE_ENDIAN, TEXT("\xff\xfe"));
        check_encoded(patterns[i], WSDL_UNITS_LITTLE_ENDIAN, TEXT(""));
        check_encoded(patterns[i], WSDL_UNITS_BIG_ENDIAN, TEXT("\xfe\xff"));
    }
}

TEST(wsdl, the_token_joins_any_query)
{
    static const char *const patterns[] = {
        ADDRESS("http://shop.example/a{?T}"),
        ADDRESS("HTTPS://other.example:8443/a?{T}"),
        ADDRESS("/a?x=1&amp;y=&#50;{&amp;session=T}"),
        ADDRESS("/a&#63;x=1&amp;{session=T}"),
        ADDRESS("/a{?T}#b?c"),
        ADDRESS("/a{?T}&#35;b"),
        ADDRESS("\n /a{?T} \r\n"),
        ADDRESS("jms:queue:a"),
        ADDRESS(""),
    };

    check_all(patterns, COUNT_OF(patterns));
}

TEST(wsdl, an_address_is_known_by_its_namespace_and_place)
{
    static const char *const patterns[] = {
        PORT("<address xmlns='http://schemas.xmlsoap.org/wsdl/soap12/' location='/a{?T}'/>"),
        PORT("<s:address a=' location=\"/>' locations=\"'\" x:location='b'\n"
             "\tlocation\n=\n'/a{?T}' z=''></s:address><s:address location='/b{?T}'/>"),
        PORT("<s:address xmlns:s='http://schemas.xmlsoap.org/wsdl/http/' location='/a'/>"),
        PORT("<!-- <s:address location='/a'/> --><![CDATA[<s:address location='/a'/>]]>"),
        PORT("<s:address/>"),
        WSDL("<service><port/></service><documentation><s:address location='/a'/></documentation>"),
        "<!DOCTYPE d [<!ENTITY u '/a?b'><!ENTITY e SYSTEM 'e.xml'>"
        "<!ENTITY i \"<s:address location='/c'/>\">]>" PORT(
            "&e;&i;<s:address location='&u;{&amp;session=T}'/>"),
    };

    check_all(patterns, COUNT_OF(patterns));
}

TEST(wsdl, an_import_gets_the_token_only_if_it_leads_back)
{
    static const char *const patterns[] = {
        IMPORT("?wsdl=1{&amp;session=T}"),
        IMPORT("../b.wsdl{?T}"),
        IMPORT("http://SHOP.example:80/b.wsdl{?T}"),
        IMPORT("//shop.example{?T}"),
        IMPORT("http://shop.example:8080/b.wsdl"),
        IMPORT("http://shop.example@other.example/b.wsdl"),
        IMPORT("//shop.example.other.example/b.wsdl"),
        IMPORT("file:///b.wsdl"),
        IMPORT("#types"),
        WSDL("<types><x:schema><x:import schemaLocation='http://www.w3.org/2001/xml.xsd'/>"
             "<x:import schemaLocation='/a?xsd=1{&amp;session=T}'/></x:schema></types>"),
        ("<schema xmlns='http://www.w3.org/2001/XMLSchema'><include schemaLocation='b.xsd{?T}'/>"
         "</schema>"),
    };

    check_all(patterns, COUNT_OF(patterns));
}

TEST(wsdl, any_encoding_that_extends_ascii_is_read)
{
    check_encoded(PORT("<gr\xc3\xb6\xc3\x9f/><s:address location='/\xe2\x82\xac{?T}'/>"),
                  WSDL_UNITS_BYTES, TEXT(""));
    check_encoded("<?xml version='1.0' encoding='windows-1252'?>" ADDRESS("/\x80\xe9{?T}"),
                  WSDL_UNITS_BYTES, TEXT(""));
    check_encoded("<?xml version='1.0' encoding='utf-16'?>" ADDRESS("/a{?T}"), WSDL_UNITS_BYTES,
                  TEXT(""));
}

TEST(wsdl, other_documents_are_told_from_broken_ones)
{
    static const char *const foreign[] = {"", "<", "{\"a\": 1}", "<html><p>", "<definitions/>"};

    for (size_t i = 0; i < COUNT_OF(foreign); i++)
        CHECK_EQUAL(scan_in_pieces(text_of(foreign[i]), 100), WSDL_FOREIGN);
    CHECK_EQUAL(scan_in_pieces(TEXT(OPENING), 100), WSDL_UNREADABLE);
    CHECK_EQUAL(scan_in_pieces(TEXT(WSDL("<a>")), 100), WSDL_UNREADABLE);
}

static enum wsdl_result scan_repeated(const char *before, const char *unit, size_t count,
                                      const char *after)
{
    static char bytes[ROOM_FOR_MANY];
    struct writer document = WRITER_ON(bytes);

    writer_add(&document, TEXT(OPENING));
    writer_add(&document, text_of(before));
    while (count--)
        writer_add(&document, text_of(unit));
    writer_add(&document, text_of(after));
    writer_add(&document, TEXT("</definitions>"));
    REQUIRE(!document.overflowed);
    return scan_in_pieces(writer_text(&document), 1460);
}

TEST(wsdl, has_limits)
{
    const size_t room = WSDL_MAX_BYTES - strlen(WSDL(""));
    const char *element = "<x:element xmlns:y='urn:y' name='n' y:type='t'>text</x:element>";

    CHECK_EQUAL(scan_repeated("", element, room / strlen(element), ""), WSDL_DONE);
    CHECK_EQUAL(scan_repeated("", " ", room + 1, ""), WSDL_UNREADABLE);
    CHECK_EQUAL(scan_repeated("", "<import location='a'/>", WSDL_MAX_SITES, ""), WSDL_DONE);
    CHECK_EQUAL(scan_repeated("", "<import location='a'/>", WSDL_MAX_SITES + 1, ""),
                WSDL_UNREADABLE);
    CHECK_EQUAL(scan_repeated("<!--", " ", 128 << 10, "-->"), WSDL_DONE);
    CHECK_EQUAL(scan_repeated("<!--", " ", 1 << 20, "-->"), WSDL_UNREADABLE);
    CHECK_EQUAL(scan_repeated("", "<a>", 100000, ""), WSDL_UNREADABLE);
}

static bool is_asked_for_with(const char *line, const char *field)
{
    static struct http_request request;
    char head[256];

    snprintf(head, sizeof head, "%s HTTP/1.0\r\n%s\r\n\r\n", line, field);
    REQUIRE(http_request_parse(text_of(head), &request) == HTTP_DONE);
    return wsdl_is_asked_for(&request);
}

static bool is_asked_for(const char *line)
{
    return is_asked_for_with(line, "Accept: */*");
}

TEST(wsdl, is_asked_for_in_the_usual_ways)
{
    CHECK(is_asked_for("GET /a.asmx?WSDL") && is_asked_for("GET /a.svc?b=1&singleWsdl"));
    CHECK(is_asked_for("GET /a.wsdl") && is_asked_for("GET /wsdl/a") && is_asked_for("GET /a.xsd"));
    CHECK(is_asked_for("GET /a?xsd=1") && is_asked_for("GET /a?format=wsdl"));
    CHECK(is_asked_for("GET /a?file=b.WSDL") && is_asked_for("GET /a?resource=types/b.xsd"));
    CHECK(is_asked_for_with("GET /a", "accept: text/xml, application/wsdl+xml"));
    CHECK(!is_asked_for("POST /a?wsdl") && !is_asked_for("GET /a?q=what+is+wsdl"));
}
