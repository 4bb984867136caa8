/* Where a session token travels in a request: finding it, taking it out, and hiding it. */
#pragma once

#include "auth/session_token.h"
#include "http/head.h"

#define SESSION_FIELD     "Spillway-Session"
#define SESSION_PARAMETER "session"

enum session_offer {
    SESSION_OFFER_NONE,
    SESSION_OFFER_MADE,
    SESSION_OFFER_UNREADABLE, /* too long, or two in one place that differ */
};

struct session_token {
    size_t length;
    char bytes[3 * SESSION_MAX_TOKEN_BYTES]; /* room to decode one that is all escapes */
};

static inline struct text session_token_text(const struct session_token *token)
{
    return (struct text){token->bytes, token->length};
}

/* Looks in the field, else in the parameter, else for a parameter that is a token and no more. */
enum session_offer session_find(const struct http_request *request, struct session_token *token);

/* Whether one parameter of a query is a token, or stands in a token's place. */
bool session_in_parameter(struct text parameter);

/* The part of `text` from the first token in it to the end of the last, in any spelling, and also
 * if they are cut short; or no bytes. */
struct text session_find_marked(struct text text);

/* The same for one parameter of a query. Whatever stands in a token's place counts too, since it
 * may be a good token with one slip. */
struct text session_find_secret(struct text parameter);
