/* A long list is copied while merges go on, and whatever they change in it is changed in the copy.
 */
#include "policy/inheritance.h"
#include "policy/listing_record.h"

#define SLICE 1024

static bool keeps_stays(const struct succession *succession)
{
    const struct config_period *old = &succession->policy->config->quarantine.min_stay;
    const struct config_period *stay = &succession->heir->config->quarantine.min_stay;

    return stay->requests && stay->requests == old->requests && stay->time == old->time;
}

/* Not if followers miss some changes, as with a stay in requests, or if listings may become one. */
static bool can_copy_ahead(const struct succession *succession)
{
    const struct config_quarantine *old = &succession->policy->config->quarantine;

    return !old->min_stay.requests && old->scope == succession->heir->config->quarantine.scope;
}

/* False if the new config has no place for it. */
static bool copy(struct succession *succession, const struct listing *listing,
                 struct listing_record *record)
{
    struct policy *heir = succession->heir;

    heir->wall_offset = succession->policy->wall_offset;
    listing_record_of(succession->policy, listing, record);
    if (policy_restore_listing(heir, record, succession->now) != RESTORE_DONE)
        return false;
    if (keeps_stays(succession))
        listings_continue_stay(policy_find_listing(heir, record), listing);
    return true;
}

static void follow(void *context, const struct listing *listing, enum listing_change change,
                   enum listing_agent agent)
{
    struct succession *succession = context;
    struct listing_record record;

    (void)agent;
    if (change != LISTING_ENDED) {
        copy(succession, listing, &record);
        return;
    }
    listing_record_of(succession->policy, listing, &record);
    policy_withdraw_listing(succession->heir, &record);
}

/* False once there are no more. Other followers hear only of those that end here. */
static bool copy_slice(struct succession *succession)
{
    struct listing_record record;

    for (int budget = SLICE; budget; budget--) {
        const struct listing *listing =
            policy_next_listing(succession->policy, &succession->listing_cursor);

        if (!listing)
            return false;
        if (!copy(succession, listing, &record))
            succession->listings_ended += policy_withdraw_listing(succession->policy, &record);
    }
    return true;
}

bool inherit_some_listings(struct succession *succession, nanos now)
{
    if (!can_copy_ahead(succession))
        return false;
    if (!succession->listing_follower.changed) {
        succession->listing_follower = (struct listing_follower){succession, .changed = follow};
        policy_follow_listings(succession->policy, &succession->listing_follower);
    }
    succession->now = now;
    return copy_slice(succession);
}

void inherit_listings(struct succession *succession, nanos now)
{
    struct listings *old = &succession->policy->listings;
    struct listings *listings = &succession->heir->listings;

    policy_unfollow_listings(succession->policy, &succession->listing_follower);
    if (keeps_stays(succession))
        EXCHANGE(old->stays, listings->stays);
    succession->now = now;
    while (copy_slice(succession))
        continue;
    if (succession->listings_ended)
        succession_note(succession, "quarantines that ended with their service or type: %zu",
                        succession->listings_ended);
    listings->followers = old->followers;
    listings->refused += old->refused;
}
