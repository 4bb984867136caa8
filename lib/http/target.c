#include "http/target.h"

#include "base/block.h"
#include "http/syntax.h"

#define MAX_PORT_DIGITS 5

void http_escape_write(struct writer *writer, uint8_t byte)
{
    static const char digits[] = "0123456789ABCDEF";
    const char escape[] = {'%', digits[byte >> 4], digits[byte & 0xf]};

    writer_add(writer, (struct text){escape, sizeof escape});
}

static inline byte_block oddities(byte_block before, byte_block bytes)
{
    return (bytes == '%') | ((before == '/') & ((bytes == '/') | (bytes == '.')));
}

static bool path_is_plain(struct text path)
{
    if (path.length < 2)
        return true;

    struct text before = text_first(path, path.length - 1);
    struct text bytes = text_skip(path, 1);
    byte_block found = oddities(block_ending(before), block_ending(bytes));

    for (size_t at = 0; at + BLOCK_BYTES < bytes.length; at += BLOCK_BYTES)
        found |= oddities(block_at(before.bytes + at), block_at(bytes.bytes + at));
    return block_is_zero(found);
}

#ifdef __x86_64__
/* A bit for each byte that ends a plain target, of those that a line may hold. */
WITH_AVX2 static inline uint32_t oddities_at(const char *at)
{
    /* Each is filed under its low nibble. */
    static const char marks[VECTOR_BYTES] = " --#-%---\t-+-\0-- --#-%---\t-+-\0--";
    __m256i slash = VECTOR_OF_BYTES('/');
    __m256i bytes = vector_at(at);
    __m256i is_mark = _mm256_cmpeq_epi8(_mm256_shuffle_epi8(vector_at(marks), bytes), bytes);

    /* A dot is a slash but for its lowest bit. */
    __m256i next = _mm256_or_si256(vector_at(at + 1), VECTOR_OF_BYTES(1));
    __m256i is_pair =
        _mm256_and_si256(_mm256_cmpeq_epi8(bytes, slash), _mm256_cmpeq_epi8(next, slash));

    return _mm256_movemask_epi8(_mm256_or_si256(_mm256_or_si256(is_mark, is_pair), bytes));
}

WITH_AVX2 const char *http_plain_path_end(struct text target, const char *limit)
{
    const char *end = text_end(target);
    const char *path_end = end;

    for (const char *at = target.bytes; at + VECTOR_BYTES < limit; at += VECTOR_BYTES) {
        uint32_t odd = oddities_at(at);
        uint32_t queries =
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(vector_at(at), VECTOR_OF_BYTES('?')));

        if (queries)
            path_end = MIN(path_end, at + _tzcnt_u32(queries));
        if (odd)
            return at + _tzcnt_u32(odd) == end ? path_end : NULL;
    }
    return NULL;
}
#else
const char *http_plain_path_end(struct text target, const char *limit)
{
    (void)target;
    (void)limit;
    return NULL;
}
#endif

/* Decoding these would make a new segment or a new escape, or cut a C string short. */
static bool stays_encoded(int byte)
{
    return byte == '/' || byte == '%' || http_is_control((char)byte);
}

static void add_segment(struct writer *path, struct text segment)
{
    while (segment.length) {
        int byte = http_escape_value(segment);

        if (byte < 0)
            writer_add_char(path, segment.bytes[0]);
        else if (stays_encoded(byte))
            http_escape_write(path, (uint8_t)byte);
        else
            writer_add_char(path, (char)byte);
        segment = text_skip(segment, byte < 0 ? 1 : 3);
    }
}

/* `path` starts and ends with a slash, before and after. */
static void drop_segment(struct writer *path)
{
    if (path->length == 1)
        return;
    path->length--;
    while (path->bytes[path->length - 1] != '/')
        path->length--;
}

static __attribute__((noinline)) struct text rewrite_path(struct text path, char *scratch)
{
    struct writer plain = {.bytes = scratch, .capacity = path.length};
    struct text rest = text_skip(path, 1);

    writer_add_char(&plain, '/');
    while (rest.length) {
        struct text segment = text_cut(&rest, '/');
        size_t start = plain.length;

        add_segment(&plain, segment);

        struct text decoded = text_skip(writer_text(&plain), start);

        /* RFC 3986 section 5.2.4. */
        if (text_equal(decoded, TEXT("."))) {
            plain.length = start;
        } else if (text_equal(decoded, TEXT(".."))) {
            plain.length = start;
            drop_segment(&plain);
        } else if (decoded.length && text_end(segment) < text_end(path)) {
            writer_add_char(&plain, '/');
        }
    }
    return writer_text(&plain);
}

OUT_OF_LINE struct text http_path_normalise(struct text path, char *scratch)
{
    return LIKELY(path_is_plain(path)) || path.bytes[0] != '/' ? path : rewrite_path(path, scratch);
}

/* `rest` follows a "%25". Some servers decode twice. */
static bool hides_separator(struct text rest)
{
    static const char *const escapes[] = {"2f", "2e", "5c"};

    for (size_t i = 0; rest.length >= 2 && i < COUNT_OF(escapes); i++) {
        if (text_equal_nocase(text_first(rest, 2), text_of(escapes[i])))
            return true;
    }
    return false;
}

static bool segment_is_ambiguous(struct text segment)
{
    size_t length = 0;
    size_t dots = 0;

    for (; segment.length; length++) {
        bool is_escape = segment.bytes[0] == '%';
        int byte = is_escape ? http_escape_value(segment) : (uint8_t)segment.bytes[0];

        if (byte < 0 || byte == '/' || byte == '\\' || http_is_control((char)byte))
            return true;
        segment = text_skip(segment, is_escape ? 3 : 1);
        if (is_escape ? byte == '%' && hides_separator(segment) : byte == ';' || byte == '#')
            return true;
        dots += byte == '.';
    }
    return dots == length && (dots == 1 || dots == 2);
}

bool http_path_is_ambiguous(struct text path)
{
    while (path.length) {
        if (segment_is_ambiguous(text_cut(&path, '/')))
            return true;
    }
    return false;
}

struct text http_target_path(struct text target)
{
    struct text path = text_cut(&target, '?');

    if (path.length <= 1 || path.bytes[0] == '/')
        return path;
    text_cut(&path, '/');
    text_cut(&path, '/');
    text_cut(&path, '/');
    return path.length ? text_between(path.bytes - 1, text_end(path)) : TEXT("/");
}

/* The end of the bracketed address at the front of `authority`, or its start if there is none. */
static const char *skip_literal(struct text authority)
{
    for (size_t i = 1; i < authority.length; i++) {
        char c = authority.bytes[i];

        if (c == ']' && i > 2)
            return authority.bytes + i + 1;
        if (c != ':' && c != '.' && ascii_hex_value(c) < 0)
            break;
    }
    return authority.bytes;
}

/* RFC 3986 section 3.2.3: there may be no digits. */
static bool is_port(struct text digits)
{
    unsigned port = 0;

    for (size_t i = 0; i < digits.length; i++) {
        if (!ascii_is_digit(digits.bytes[i]))
            return false;
        port = port * 10 + (unsigned)(digits.bytes[i] - '0');
    }
    return digits.length <= MAX_PORT_DIGITS && port <= UINT16_MAX;
}

bool http_host_is_valid_within(struct text authority, const char *limit)
{
    if (!authority.length || authority.length > HTTP_MAX_HOST_BYTES)
        return false;

    const char *end = text_end(authority);
    const char *next = authority.bytes[0] == '['
                           ? skip_literal(authority)
                           : http_set_skip(&http_host_set, authority.bytes, limit);

    return next >= end ||
           (next > authority.bytes && *next == ':' && is_port(text_between(next + 1, end)));
}

bool http_host_is_valid(struct text authority)
{
    return authority.length && http_host_is_valid_within(authority, text_end(authority));
}

OUT_OF_LINE struct text http_host_normalise(struct text authority, char *scratch)
{
    bool bracketed = authority.length && authority.bytes[0] == '[';
    size_t length = 0;

    for (; length < authority.length; length++) {
        char c = authority.bytes[length];

        if (c == ':' && (!bracketed || authority.bytes[length - 1] == ']'))
            break;
        scratch[length] = ascii_lower(c);
    }
    while (length && scratch[length - 1] == '.')
        length--;
    return (struct text){scratch, length};
}
