/* The body of a saved request. An editor changes line ends and adds a last one, and people leave
 * out Content-Length. */
#pragma once

#include "base/error.h"
#include "cli/request_file.h"
#include "http/content.h"

struct request_body {
    struct http_content content;
    struct error doubt; /* empty unless the file and the head disagree */
    char room[REQUEST_FILE_MAX_BYTES];
};

/* `saved` is what follows the head in the file. Gives `request` a length if it has a body without.
 */
void request_body_read(struct request_body *body, struct http_request *request, struct text saved);
