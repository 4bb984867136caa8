#include "config/syntax.h"

#include <stdio.h>

#include "base/suggest.h"

yaml_encoding_t syntax_unmarked_encoding(struct text yaml)
{
    if (yaml.length < 2 || !yaml.bytes[0] == !yaml.bytes[1])
        return YAML_ANY_ENCODING;
    return yaml.bytes[0] ? YAML_UTF16LE_ENCODING : YAML_UTF16BE_ENCODING;
}

yaml_encoding_t syntax_encoding(struct text yaml)
{
    yaml_encoding_t unmarked = syntax_unmarked_encoding(yaml);

    if (text_starts_with(yaml, TEXT("\xfe\xff")))
        return YAML_UTF16BE_ENCODING;
    if (text_starts_with(yaml, TEXT("\xff\xfe")))
        return YAML_UTF16LE_ENCODING;
    return unmarked == YAML_ANY_ENCODING ? YAML_UTF8_ENCODING : unmarked;
}

/* In UTF-16 the space is as wide as what it replaces. */
static void plain_spaces_in_utf16(char *bytes, size_t length, bool big_endian)
{
    for (size_t i = 0; i + 1 < length; i += 2) {
        if (bytes[i + big_endian] == '\xa0' && !bytes[i + !big_endian])
            bytes[i + big_endian] = ' ';
    }
}

struct text syntax_plain_spaces(char *bytes, size_t length)
{
    struct text all = {bytes, length};
    yaml_encoding_t encoding = syntax_encoding(all);
    size_t kept = 0;

    if (encoding != YAML_UTF8_ENCODING) {
        plain_spaces_in_utf16(bytes, length, encoding == YAML_UTF16BE_ENCODING);
        return all;
    }
    for (size_t i = 0; i < length; i++) {
        if (text_starts_with(text_skip(all, i), TEXT("\xc2\xa0")))
            bytes[++i] = ' ';
        bytes[kept++] = bytes[i];
    }
    return text_first(all, kept);
}

static size_t line_at(struct text yaml, size_t offset)
{
    size_t line = 1;

    for (size_t i = 0; i < MIN(offset, yaml.length); i++)
        line += yaml.bytes[i] == '\n';
    return line;
}

/* Writes the line with this index, counted from 0. Leaving out NULs makes the ASCII in UTF-16
 * legible, which is enough for a message. */
static void write_line(struct writer *writer, struct text yaml, size_t index)
{
    for (; index && yaml.length; index--)
        text_cut(&yaml, '\n');

    struct text line = text_cut(&yaml, '\n');

    for (size_t i = 0; i < line.length; i++) {
        if (line.bytes[i] && line.bytes[i] != '\r')
            writer_add_char(writer, line.bytes[i]);
    }
}

static const char *advice(const yaml_parser_t *parser, const char *line)
{
    const char *context = parser->context ? parser->context : "";

    if (memchr(line, '\t', strspn(line, " \t")))
        return "; indent with spaces, not tabs";
    if (strstr(parser->problem, "cannot start"))
        return "; remove the stray character, or put the value in quotes";
    if (strstr(context, "quoted scalar"))
        return "; close the quote, and put text with a backslash in single quotes";
    if (strstr(context, "alias") || strstr(line, "]:"))
        return "; put a value that starts with * or [ in quotes";
    if (strstr(context, "flow"))
        return "; close each bracket, and quote values that hold any of , : { } [ ]";
    return "; check the indentation, and that a colon and a space follow each key";
}

bool syntax_explain(const yaml_parser_t *parser, struct text yaml, const char *path,
                    struct error *error)
{
    if (parser->error == YAML_MEMORY_ERROR)
        return error_set(error, "%s: out of memory", path);
    if (parser->error == YAML_READER_ERROR)
        return error_set(error, "%s:%zu: %s; save the file as UTF-8 text", path,
                         line_at(yaml, parser->problem_offset), parser->problem);

    /* What the scanner could not finish, such as a quote, is best shown where it starts. */
    bool unfinished = parser->error == YAML_SCANNER_ERROR && parser->context &&
                      !strstr(parser->problem, "tab character");
    size_t index = unfinished ? parser->context_mark.line : parser->problem_mark.line;
    char line[256];
    char context[96] = "";
    struct writer writer = WRITER_ON(line);

    write_line(&writer, yaml, index);
    if (parser->context && !unfinished && parser->context_mark.line != index)
        snprintf(context, sizeof(context), " %s from line %zu", parser->context,
                 parser->context_mark.line + 1);
    return error_set(error, "%s:%zu: bad YAML at %s: %s%s%s", path, index + 1,
                     quoted(text_trim(writer_text(&writer))).bytes, parser->problem, context,
                     advice(parser, writer_string(&writer)));
}
