/* Readers of single values. */
#pragma once

#include "config/loader.h"

#define CONFIG_LEAST_TIMEOUT MILLISECOND
#define CONFIG_MOST_TIMEOUT  (7 * DAY)
#define CONFIG_MAX_URL_BYTES 2048

/* A scalar without the blanks around it; nothing for any other node. */
struct text node_text(const struct node *node);

typedef bool amount_reader(struct loader *loader, const struct node *node, uint64_t least,
                           uint64_t most, uint64_t *amount);
amount_reader read_number;
amount_reader read_size;
amount_reader read_duration;

/* A duration of at least `least`, or "100 requests". */
bool read_period(struct loader *loader, const struct node *node, nanos least,
                 struct config_period *period);

/* The silence that ends a period of requests, which was read from the key `period_key`. */
bool read_silence(struct loader *loader, const struct node *node, const char *period_key,
                  struct config_period *period);

bool read_switch(struct loader *loader, const struct node *node, bool *is_on);

/* A table ends with a row that has no word. */
struct choice {
    const char *word;
    int value;
};

/* `word` is the node's text, or the part of it that makes the choice. */
bool read_choice(struct loader *loader, const struct node *node, struct text word,
                 const struct choice *choices, int *value);

/* For a table whose values are true and false. */
bool read_either(struct loader *loader, const struct node *node, const struct choice *choices,
                 bool *flag);

/* NULL if no row has that value. */
const char *choice_word(const struct choice *choices, int value);

/* A relative path is made to start at the config file's directory. */
bool read_path(struct loader *loader, const struct node *node, const char **path);

/* Compares two settings, either of which may be NULL. */
bool values_are_same(const char *one, const char *other);

/* An http or https URL. */
bool read_url(struct loader *loader, const struct node *node, const char **url);

/* A host name, or "*." and a name, in its normal form. */
bool read_host(struct loader *loader, const struct node *node, struct text *host);

/* A unicast address and a port. */
bool read_endpoint(struct loader *loader, const struct node *node, struct endpoint *endpoint);

bool read_formula(struct loader *loader, const struct node *node, const struct expr_scope *scope,
                  enum expr_type wanted, const struct expr **formula);

/* Fails with what the formula's compiler said, at the line and column of the fault. */
bool fail_on_formula(struct loader *loader, const struct node *node,
                     const struct expr_error *error);
