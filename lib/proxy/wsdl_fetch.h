/* An exchange whose answer may be a WSDL document, which is to get the user's session token.
 *
 * The answer gathers in the server's stream, and is read as it arrives but not consumed. Once whole
 * it is replaced there by the new one, which the exchange passes on like any other. So an answer
 * that turns out to be anything else has only to be let go. */
#pragma once

#include "proxy/heads.h"
#include "proxy/wsdl_reader.h"

#define WSDL_MOST_FETCHES 256 /* at once, on one worker */

struct wsdl_fetch {
    struct text token;
    char text_bytes[SESSION_MAX_TOKEN_BYTES + HTTP_MAX_HOST_BYTES];
    struct wsdl_reader reader; /* has no chunk until the head is there */
    struct wsdl_scan scan;
};

/* The first are used first, so the others cost no memory. */
struct wsdl_fetches {
    const struct client *owners[WSDL_MOST_FETCHES];
    struct wsdl_fetch fetches[WSDL_MOST_FETCHES];
};

/* Edits the request that was just read. False if too many are under way. */
bool wsdl_fetch_start(struct proxy *proxy, struct client *client, struct text token);

/* For a client that `fetches_wsdl`, in place of head_read_answer(). The final head is incomplete
 * until its body is whole. Sets `step` if the exchange ends here. */
enum head_status wsdl_fetch_read_answer(struct proxy *proxy, struct client *client,
                                        enum step *step);

/* For such a client whose exchange ends before that. */
void wsdl_fetch_end(struct proxy *proxy, struct client *client);

enum step wsdl_fetch_refuse(struct proxy *proxy, struct client *client);
