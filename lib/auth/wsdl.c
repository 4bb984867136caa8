#include "auth/wsdl.h"

#include <expat.h>

/* Expat gives a name as its namespace, a separator and its local part. */
#define SEPARATOR     " "
#define WSDL(name)    "http://schemas.xmlsoap.org/wsdl/" SEPARATOR name
#define SOAP_11(name) "http://schemas.xmlsoap.org/wsdl/soap/" SEPARATOR name
#define SOAP_12(name) "http://schemas.xmlsoap.org/wsdl/soap12/" SEPARATOR name
#define SCHEMA(name)  "http://www.w3.org/2001/XMLSchema" SEPARATOR name

#define UTF8_MARK_START '\xef'
#define SOME_LETTERS    0x4e00 /* the CJK ideographs, any of which a name may hold */

static const struct link {
    const char *element;
    const char *attribute;
    bool is_address; /* else an import */
} links[] = {
    {SOAP_11("address"), "location", true},        {SOAP_12("address"), "location", true},
    {WSDL("import"), "location", false},           {SCHEMA("import"), "schemaLocation", false},
    {SCHEMA("include"), "schemaLocation", false},  {SCHEMA("redefine"), "schemaLocation", false},
    {SCHEMA("override"), "schemaLocation", false},
};

/* Expat's allocators take no context. This is set just before each call into it. */
static _Thread_local struct wsdl_scan *allocating;

struct block {
    size_t size;
    _Alignas(max_align_t) char bytes[];
};

static void *allocate(size_t size)
{
    struct wsdl_scan *scan = allocating;
    struct block *block = (struct block *)(scan->memory + scan->memory_used);
    size_t needed = sizeof *block + roundup(size, _Alignof(max_align_t));

    if (size > WSDL_MEMORY_BYTES || needed > WSDL_MEMORY_BYTES - scan->memory_used)
        return NULL;
    scan->memory_used += needed;
    block->size = size;
    return block->bytes;
}

static void *reallocate(void *old, size_t size)
{
    void *fresh = allocate(size);

    if (fresh && old)
        memcpy(fresh, old, MIN(size, CONTAINER_OF(old, struct block, bytes)->size));
    return fresh;
}

/* Expat recycles its own small objects, and frees only what it has outgrown. */
static void keep(void *memory)
{
    (void)memory;
}

static void give_up(struct wsdl_scan *scan, enum wsdl_result result)
{
    if (scan->result == WSDL_GOING_ON)
        scan->result = result;
    XML_StopParser(scan->parser, XML_FALSE);
}

static const char *attribute_value(const char **attributes, const char *name)
{
    for (; *attributes; attributes += 2) {
        if (strcmp(attributes[0], name) == 0)
            return attributes[1];
    }
    return NULL;
}

static void note_link(struct wsdl_scan *scan, const struct link *link, struct text url)
{
    bool wants_token = link->is_address ? scan->port_depth && wsdl_url_is_http(url)
                                        : wsdl_url_is_at(url, scan->authority);
    int start = 0;
    int size = 0;
    const char *input = XML_GetInputContext(scan->parser, &start, &size);
    struct wsdl_site site;

    if (!wants_token || !input)
        return;

    struct text tag = {input + start, (size_t)XML_GetCurrentByteCount(scan->parser)};

    if (!wsdl_site_find(tag, scan->units, link->attribute, url, &site))
        return;
    site.offset += (uint32_t)XML_GetCurrentByteIndex(scan->parser);
    if (scan->site_count < WSDL_MAX_SITES)
        scan->sites[scan->site_count++] = site;
    else
        give_up(scan, WSDL_UNREADABLE);
}

static void on_start(void *context, const char *name, const char **attributes)
{
    struct wsdl_scan *scan = context;

    if (scan->depth++ == 0) {
        scan->has_root =
            strcmp(name, WSDL("definitions")) == 0 || strcmp(name, SCHEMA("schema")) == 0;
        if (!scan->has_root)
            give_up(scan, WSDL_FOREIGN);
    } else if (strcmp(name, WSDL("port")) == 0) {
        scan->port_depth = scan->depth;
    }
    for (const struct link *link = links; link < links + COUNT_OF(links); link++) {
        const char *url =
            strcmp(name, link->element) == 0 ? attribute_value(attributes, link->attribute) : NULL;

        if (url)
            note_link(scan, link, text_trim(text_of(url)));
    }
}

static void on_end(void *context, const char *name)
{
    struct wsdl_scan *scan = context;

    (void)name;
    if (scan->depth-- == scan->port_depth)
        scan->port_depth = 0;
}

/* With this handler, an entity in content is left as it is: what it holds has no place of its own
 * in the document. Nothing external is ever fetched. */
static void on_other(void *context, const char *bytes, int length)
{
    (void)context;
    (void)bytes;
    (void)length;
}

/* Only ASCII matters here, so one table reads UTF-8, ISO 8859, Windows code pages and the like,
 * whichever of them the document or its Content-Type claims. */
static int on_unknown_encoding(void *context, const char *name, XML_Encoding *encoding)
{
    (void)context;
    (void)name;
    for (int byte = 0; byte < 256; byte++)
        encoding->map[byte] = byte < 0x80 ? byte : SOME_LETTERS + byte;
    return XML_STATUS_OK;
}

/* XML 1.0 appendix F: two bytes tell UTF-16, with its mark or without. */
static const char *choose_encoding(struct wsdl_scan *scan)
{
    const char *bytes = scan->first_bytes;

    if (bytes[0] == '\xfe' || !bytes[0]) {
        scan->units = WSDL_UNITS_BIG_ENDIAN;
        return "UTF-16BE";
    }
    if (bytes[0] == '\xff' || !bytes[1]) {
        scan->units = WSDL_UNITS_LITTLE_ENDIAN;
        return "UTF-16LE";
    }
    scan->units = WSDL_UNITS_BYTES;
    return bytes[0] == UTF8_MARK_START ? "UTF-8" : "extended-ascii";
}

static void parse(struct wsdl_scan *scan, struct text piece, bool is_last)
{
    allocating = scan;
    if (scan->result != WSDL_GOING_ON ||
        XML_Parse(scan->parser, piece.bytes, (int)piece.length, is_last) == XML_STATUS_OK)
        return;
    if (scan->result == WSDL_GOING_ON)
        scan->result = scan->has_root ? WSDL_UNREADABLE : WSDL_FOREIGN;
}

static void start_parser(struct wsdl_scan *scan)
{
    static const XML_Memory_Handling_Suite memory = {allocate, reallocate, keep};

    allocating = scan;
    scan->parser = XML_ParserCreate_MM(choose_encoding(scan), &memory, SEPARATOR);

    /* Else it makes a system call for one. The document is our own server's, and its names are few:
     * they all fit in `memory`. */
    XML_SetHashSalt(scan->parser, (uintptr_t)scan);
    XML_SetUserData(scan->parser, scan);
    XML_SetElementHandler(scan->parser, on_start, on_end);
    XML_SetDefaultHandler(scan->parser, on_other);
    XML_SetUnknownEncodingHandler(scan->parser, on_unknown_encoding, NULL);
    parse(scan, (struct text){scan->first_bytes, sizeof scan->first_bytes}, false);
}

void wsdl_scan_start(struct wsdl_scan *scan, struct text authority)
{
    scan->site_count = 0;
    scan->length = 0;
    scan->parser = NULL;
    scan->authority = authority;
    scan->result = WSDL_GOING_ON;
    scan->depth = 0;
    scan->port_depth = 0;
    scan->has_root = false;
    scan->memory_used = 0;
}

enum wsdl_result wsdl_scan_take(struct wsdl_scan *scan, struct text piece)
{
    if (piece.length > WSDL_MAX_BYTES - scan->length)
        return WSDL_UNREADABLE;
    for (; piece.length && !scan->parser; piece = text_skip(piece, 1)) {
        scan->first_bytes[scan->length++] = piece.bytes[0];
        if (scan->length == sizeof scan->first_bytes)
            start_parser(scan);
    }
    scan->length += piece.length;
    if (piece.length)
        parse(scan, piece, false);
    return scan->result;
}

enum wsdl_result wsdl_scan_end(struct wsdl_scan *scan)
{
    if (!scan->parser)
        return WSDL_FOREIGN;
    parse(scan, TEXT(""), true);
    return scan->result == WSDL_GOING_ON ? WSDL_DONE : scan->result;
}

void wsdl_write_insert(struct writer *writer, const struct wsdl_scan *scan,
                       const struct wsdl_site *site, struct text token)
{
    wsdl_units_write(writer, scan->units, text_of(site->joint));
    wsdl_units_write(writer, scan->units, token);
}
