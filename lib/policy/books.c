#include "policy/books.h"

#include "policy/state.h"
#include "policy/subject.h"

struct family *policy_family_of(const struct policy *policy, const struct config_profile *profile)
{
    return policy_family(policy, profile);
}

struct subject policy_subject(const struct policy *policy, const struct client_name *name,
                              enum profile_per per)
{
    return subject_of(&policy->key, name, per);
}
