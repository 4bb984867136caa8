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
reader read_tracing; /* after the types */
reader read_profiles;
reader read_clients; /* after the profiles */
reader read_quarantine;
reader read_policies; /* after the services and the types */
reader read_signing_keys;
reader read_cluster;

/* Keys of `clients`, whose struct is their target. The default is set first. */
bool identify_by_default(struct loader *loader, struct config_clients *clients);
reader read_identify_by;
reader read_trusted_proxies;
reader read_names_from; /* after the trusted proxies */

reader read_groups; /* after the profiles and the sources of names, as are the next two */
reader read_allow_list;
reader read_block_list;

/* Each service's `admit`, which is read after the clients. `services` may be NULL. */
bool read_admissions(struct loader *loader, const struct node *services);

/* Appends a list of names and ranges. */
bool read_roll(struct loader *loader, const struct node *node, uint32_t rank,
               struct config_roll *roll);

struct loader_kind *read_kind(struct loader *loader, const struct node *node);

/* Warns of each kind that a profile applies to and no group has. */
bool review_kinds(struct loader *loader);

bool read_applies(struct loader *loader, const struct node *node, struct config_profile *profile);

/* Warns if anyone can choose a name. For a config with no limit per address. */
bool review_unproved_names(struct loader *loader, const struct node *section);

/* Keys of a service, which is the target of the first two. */
reader read_auth;
reader read_billing;
reader read_sessions; /* its target is the service's `sessions` */

/* Refuses a config that would show session tokens. */
bool review_sessions(struct loader *loader, const struct node *root);

/* Its target is a type. */
reader read_heavy;

/* Appends a profile with the default settings. read_profiles() leaves room for one more. */
struct config_profile *add_profile(struct config *config, const char *name);

bool read_profile_name(struct loader *loader, const struct node *node,
                       const struct config_profile **profile);

/* Warns of settings that are valid but unlikely to be meant. */
bool review_config(struct loader *loader, const struct node *root);
