/* Which service a request is for, and which type it is of. */
#pragma once

#include "policy/request_view.h"

/* Weakest first. */
enum type_match {
    TYPE_MISSED,
    TYPE_POSSIBLE, /* a parameter or field repeats, and only some of its values match */
    TYPE_CERTAIN,
};

/* The service that lists the host, else the one with the longest wildcard for it, else the one that
 * lists none. Failing those, NULL for a listener, and without one the first of all. */
const struct config_service *classify_service(const struct config *config,
                                              const struct config_listener *listener,
                                              struct request_view *view);

/* The same for a host that is already in its normal form. */
const struct config_service *classify_host(const struct config *config,
                                           const struct config_listener *listener,
                                           struct text host);

/* Unless it misses, sets the view's captures. */
enum type_match classify_type(const struct config_type *type, struct request_view *view);
