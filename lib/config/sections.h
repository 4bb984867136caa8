/* The readers of a config's top-level keys. The target of each is the config. One whose key is
 * missing is given an empty node, and sets its defaults. */
#pragma once

#include "config/keys.h"

reader read_cores;
reader read_control;
reader read_state;
reader read_log;
reader read_notify;
reader read_limits;
reader read_links;
reader read_services; /* after the links */
reader read_types;
reader read_profiles;
reader read_clients; /* after the profiles */
reader read_quarantine;

/* Keys of `clients`, whose struct is their target. The default is set first. */
bool identify_by_default(struct loader *loader, struct config_clients *clients);
reader read_identify_by;
reader read_trusted_proxies;
reader read_names_from; /* after the trusted proxies */

/* Warns if anyone can choose a name. For a config in which no limit per address stands behind it.
 */
bool review_unproved_names(struct loader *loader, const struct node *section);

/* Appends a profile with the default settings. read_profiles() leaves room for one more. */
struct config_profile *add_profile(struct config *config, const char *name);

bool read_profile_name(struct loader *loader, const struct node *node,
                       const struct config_profile **profile);

/* Warns of settings that are valid but unlikely to be meant. */
bool review_config(struct loader *loader, const struct node *root);
