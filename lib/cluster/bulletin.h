/* One box's word that a subject is listed, or was released: an entry of the bucket.
 *
 * The key is SITE.BOX.KIND.SUBJECT, so each entry has one writer and no write can undo another's.
 */
#pragma once

#include "cluster/wire.h"
#include "policy/listing_record.h"

#define BULLETIN_KEY_BYTES   640
#define BULLETIN_VALUE_BYTES 2048
#define BULLETIN_LIFETIME    HOUR /* of an entry that is not written again */

struct bulletin {
    struct box_name origin;
    bool is_release; /* of all that the subject was listed for up to `since`, on any box */

    /* `until` is NEVER also for a stay that the origin's rules will end. No `reason.origin`. */
    struct listing_record record;
    nanos written; /* from the Unix epoch */
};

/* Whether they have the same key. */
bool bulletin_is_same(const struct bulletin *one, const struct bulletin *other);

void bulletin_add_key(struct writer *key, const struct bulletin *bulletin);

/* The value names those of the config's services that the bulletin concerns. */
void bulletin_add_value(struct writer *value, const struct bulletin *bulletin,
                        const struct config *config);

/* False if it is malformed. */
bool bulletin_read_key(struct text key, struct bulletin *bulletin);

/* After the key. `is_served` says whether the config has any of its services. */
enum receipt bulletin_read_value(struct text value, const struct config *config,
                                 struct bulletin *bulletin, bool *is_served);
