#include "control/token.h"

#include "config/config.h"
#include "control/files.h"

#define MAX_FILE_BYTES (4 * TOKEN_MAX_BYTES)

static bool is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

/* What is wrong with the file, or NULL. */
static const char *take(struct token *token, struct text text)
{
    while (text.length && is_blank(text.bytes[0]))
        text = text_skip(text, 1);
    while (text.length && is_blank(text.bytes[text.length - 1]))
        text.length--;
    if (!text.length)
        return "is empty";
    if (text.length > TOKEN_MAX_BYTES)
        return "is too long";
    for (size_t i = 0; i < text.length; i++) {
        if (text.bytes[i] < ' ' || text.bytes[i] > '~')
            return "has several lines, or a character that is not ASCII";
    }
    *token = (struct token){0};
    memcpy(token->bytes, text.bytes, text.length);
    return NULL;
}

bool token_load(struct token *token, const char *path, struct error *error)
{
    char bytes[MAX_FILE_BYTES];
    struct writer file = WRITER_ON(bytes);
    int cause = file_read(path, &file);

    if (cause)
        return error_set(error, "cannot read control.token_file %s: %s",
                         config_path_shown(path).bytes, strerror(cause));

    const char *fault = take(token, text_as_ascii(bytes, file.length));

    return !fault || error_set(error,
                               "control.token_file %s %s; it must hold one line of up to %d "
                               "characters, such as \"openssl rand -hex 32\" prints",
                               config_path_shown(path).bytes, fault, TOKEN_MAX_BYTES);
}

bool token_matches(const struct token *token, struct text offered)
{
    struct token padded = {0};
    volatile uint8_t difference = 0; /* so that the compiler cannot stop at the first */

    if (offered.length > TOKEN_MAX_BYTES)
        return false;
    memcpy(padded.bytes, offered.bytes, offered.length);
    for (size_t i = 0; i < TOKEN_MAX_BYTES; i++)
        difference |= (uint8_t)(token->bytes[i] ^ padded.bytes[i]);
    return difference == 0;
}

/* RFC 6750 section 2.1. */
bool token_is_borne_by(const struct token *token, struct text credentials)
{
    credentials = text_trim(credentials);
    return text_equal_nocase(text_cut(&credentials, ' '), TEXT("Bearer")) &&
           token_matches(token, text_trim(credentials));
}
