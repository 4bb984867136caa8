#include "bench/messages.h"

#define TAG_CLIENT  MESSAGE_NAME
#define TAG_BETWEEN "\r\nX-Request-Id: "
#define TAG         TAG_CLIENT TAG_BETWEEN "00000000"
#define TAG_BYTES   (sizeof TAG - 1)

#define REQUEST_START                                                                              \
    "GET " MESSAGE_PATH "?" MESSAGE_QUERY " HTTP/1.1\r\n"                                          \
    "Host: " MESSAGE_HOST "\r\n"                                                                   \
    "User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) "          \
    "Chrome/131.0.0.0 Safari/537.36\r\n"                                                           \
    "Accept: application/json\r\n"                                                                 \
    "Cookie: session=7f3c9a1e5b8d42c6a0e4f7b1d9c3e5a8; theme=dark; locale=en-GB; "                 \
    "cart=4d1b8e6f2a9c; consent=necessary,statistics; seen=1766332800\r\n"

#define ANSWER_START                                                                               \
    "HTTP/1.1 200 OK\r\n"                                                                          \
    "Server: bench\r\n"                                                                            \
    "Date: Thu, 01 Jan 2026 00:00:00 GMT\r\n"                                                      \
    "Content-Type: text/plain\r\n"                                                                 \
    "Content-Length: "

#define ANSWER_BODY_START                                                                          \
    "Madagascar, Malawi, Malaysia, Maldives, Mali, Malta, Mauritania and Mauritius, found for\n"

#define LETTERS_A 0x6161616161616161

#define FORWARDED_FOR "\r\nX-Forwarded-For: 198.18."
#define SIGNED_AT     "\r\nX-Amz-Date: "
#define HEAD_END      TEXT("\r\n\r\n")

static void compose(struct message *message, struct text start, struct text middle, struct text end)
{
    struct writer writer = WRITER_ON(message->bytes);

    writer_add(&writer, start);
    writer_add(&writer, middle);
    writer_add(&writer, end);
    message->length = writer.length;
    message->tag_at =
        (size_t)((char *)memmem(writer.bytes, writer.length, TAG, TAG_BYTES) - writer.bytes);
}

void messages_init(struct messages *messages, struct text name_field, bool are_signed,
                   uint32_t body_bytes)
{
    struct text rest = body_bytes ? TEXT("\r\n") : TEXT("\r\n" ANSWER_BODY_START TAG);
    char bytes[MESSAGE_BYTES];
    struct writer fields = WRITER_ON(bytes);

    writer_add(&fields, TEXT(ANSWER_START));
    writer_add_unsigned(&fields,
                        body_bytes ? body_bytes : sizeof ANSWER_BODY_START - 1 + TAG_BYTES);
    writer_add(&fields, body_bytes ? TEXT("\r\nX-For: " TAG "\r\n") : TEXT("\r\n"));
    messages->fields_end = fields.length;
    messages->are_signed = are_signed;
    compose(&messages->request, TEXT(REQUEST_START), name_field, TEXT(": " TAG "\r\n\r\n"));
    compose(&messages->answer, writer_text(&fields), TEXT("Connection: keep-alive\r\n"), rest);
    compose(&messages->relayed, writer_text(&fields), TEXT(""), rest);
}

/* A letter for each nibble. */
static void write_code(char *to, uint32_t number)
{
    uint64_t letters = ((uint64_t)(number & 0xf0f0f0f0) << 28 | (number & 0x0f0f0f0f)) + LETTERS_A;

    memcpy(to, &letters, sizeof letters);
}

uint32_t messages_number_answered(const struct messages *messages)
{
    const struct message *answer = &messages->answer;
    uint64_t letters;

    memcpy(&letters, answer->bytes + answer->tag_at + TAG_BYTES - sizeof letters, sizeof letters);
    letters -= LETTERS_A;
    return (uint32_t)(letters | letters >> 28);
}

struct message_name messages_name(uint32_t client)
{
    struct message_name name;

    memcpy(name.bytes, MESSAGE_NAME, sizeof name.bytes);
    write_code(name.bytes + sizeof name.bytes - sizeof(uint64_t), client);
    return name;
}

struct text messages_number_in(struct text request)
{
    return (struct text){text_end(request) - HEAD_END.length - sizeof(uint64_t), sizeof(uint64_t)};
}

static struct text tagged(struct message *message, uint32_t client, uint32_t number)
{
    char *tag = message->bytes + message->tag_at;

    write_code(tag + sizeof TAG_CLIENT - 1 - sizeof(uint64_t), client);
    write_code(tag + TAG_BYTES - sizeof(uint64_t), number);
    return (struct text){message->bytes, message->length};
}

struct text messages_request(struct messages *messages, uint32_t client, uint32_t number)
{
    return tagged(&messages->request, client, number);
}

static bool are_gateways_fields(struct text lines)
{
    while (lines.length) {
        const char *end = memchr(lines.bytes, '\n', lines.length);

        if (!text_starts_with(lines, TEXT("RateLimit")) &&
            !text_starts_with(lines, TEXT("Spillway-Warning: ")))
            return false;
        if (!end || end[-1] != '\r')
            return false;
        lines = text_between(end + 1, text_end(lines));
    }
    return true;
}

bool messages_are_same_answer(struct text bytes, struct text wanted, size_t fields_end)
{
    if (bytes.length <= wanted.length)
        return text_equal(bytes, wanted);

    struct text rest = text_skip(bytes, fields_end);
    size_t added = bytes.length - wanted.length;

    return text_starts_with(bytes, text_first(wanted, fields_end)) &&
           are_gateways_fields(text_first(rest, added)) &&
           text_equal(text_skip(rest, added), text_skip(wanted, fields_end));
}

bool messages_is_relayed(struct messages *messages, uint32_t client, uint32_t number,
                         struct text bytes)
{
    return messages_are_same_answer(bytes, tagged(&messages->relayed, client, number),
                                    messages->fields_end);
}

/* `lines` start at the end of a line, and are left at the end of the next. */
static bool take_line(struct text *lines, struct text lead)
{
    if (!text_starts_with(*lines, lead))
        return false;

    struct text rest = text_skip(*lines, lead.length);

    *lines = text_between(text_end(text_cut(&rest, '\r')), text_end(*lines));
    return true;
}

/* The signature has gone, and its user is named and vouched for. */
OUT_OF_LINE static bool is_introduced(struct text lines, struct text user)
{
    const struct text user_lead = TEXT("\r\nSpillway-User: ");

    return take_line(&lines, TEXT(SIGNED_AT)) && take_line(&lines, TEXT(FORWARDED_FOR)) &&
           text_starts_with(lines, user_lead) &&
           text_starts_with(text_skip(lines, user_lead.length), user) &&
           take_line(&lines, user_lead) && take_line(&lines, TEXT("\r\nSpillway-Account: ")) &&
           take_line(&lines, TEXT("\r\nSpillway-Assertion: "));
}

struct text messages_answer(struct messages *messages, struct text request)
{
    struct text start = {messages->request.bytes, messages->request.tag_at};
    struct message *answer = &messages->answer;

    if (request.length < start.length + TAG_BYTES || !text_starts_with(request, start))
        return TEXT("");

    struct text rest = text_skip(request, start.length + TAG_BYTES);
    struct text client = {request.bytes + start.length, sizeof(struct message_name)};
    bool has_additions = messages->are_signed ? is_introduced(rest, client)
                                              : text_starts_with(rest, TEXT(FORWARDED_FOR));

    if (!has_additions || !text_equal(text_skip(rest, rest.length - HEAD_END.length), HEAD_END))
        return TEXT("");
    memcpy(answer->bytes + answer->tag_at, request.bytes + start.length, TAG_BYTES);
    return (struct text){answer->bytes, answer->length};
}
