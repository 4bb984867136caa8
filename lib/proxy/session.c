/* A request on its way to the server of a service with sessions. Any token in it has been checked.
 */
#include "auth/session_carrier.h"
#include "proxy/heads.h"
#include "proxy/wsdl_fetch.h"

/* A browser that was given a token in a URL names that URL in its next requests. */
static void withhold_referrer(struct http_head *head)
{
    for (struct http_field *field = head->fields; field < head->fields + head->field_count;
         field++) {
        if (text_equal_nocase(field->name, TEXT("Referer")) &&
            session_find_marked(field->value).bytes)
            head_withhold(head, field);
    }
}

OUT_OF_LINE bool session_prepare_request(struct proxy *proxy, struct client *client)
{
    struct http_request *request = &proxy->request;
    struct session_token token;
    bool has_token = session_find(request, &token) == SESSION_OFFER_MADE;

    head_remove_parameters(proxy, client, session_in_parameter);
    withhold_referrer(&request->head);
    if (!has_token || request->head.framing != HTTP_BODY_NONE || !wsdl_is_asked_for(request))
        return true;
    return wsdl_fetch_start(proxy, client, session_token_text(&token));
}
