/* Expat reads the XML, and we find the byte in a tag at which a token goes. */
#include "auth/wsdl.h"

#include "fuzz.h"

/* A hash of the places, or 0 if the document is not taken. With no `cuts`, it comes whole. */
static uint64_t scan_document(struct text document, struct random *cuts)
{
    static struct wsdl_scan scan;
    enum wsdl_result result = WSDL_GOING_ON;
    struct text rest = document;
    uint64_t hash = 1;

    wsdl_scan_start(&scan, TEXT("shop.example"));
    if (!cuts)
        result = wsdl_scan_take(&scan, document);
    while (cuts && rest.length && result == WSDL_GOING_ON)
        result = wsdl_scan_take(&scan, take_piece(&rest, cuts));
    if (result == WSDL_GOING_ON)
        result = wsdl_scan_end(&scan);
    if (result != WSDL_DONE)
        return 0;
    for (size_t i = 0; i < scan.site_count; i++) {
        CHECK(scan.sites[i].offset < document.length);
        CHECK(!i || scan.sites[i].offset > scan.sites[i - 1].offset);
        hash = fold(hash + scan.sites[i].offset, text_of(scan.sites[i].joint));
    }
    return hash;
}

void fuzz_wsdl(struct text input)
{
    struct random cuts = cuts_for(input);
    uint64_t whole = scan_document(input, NULL);

    if (whole)
        CHECK_EQUAL(scan_document(input, &cuts), whole);
}
