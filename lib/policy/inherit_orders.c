/* What operators have set by command stays set, wherever the new config has a place for it. */
#include <openssl/crypto.h>

#include "auth/assertion.h"
#include "auth/keyring.h"
#include "base/suggest.h"
#include "config/lookup.h"
#include "policy/inheritance.h"

/* As in the store, a revocation is of the material: an id can be given a new secret. */
static void revoke_again(struct policy *heir, const struct key_spec *revoked)
{
    const struct signing_key *key = keyring_find(heir->keyring, revoked->id);

    for (size_t i = 0; key && i < heir->config->key_count; i++) {
        const struct key_spec *spec = &heir->config->keys[i].spec;

        if (text_equal(spec->id, revoked->id) && text_equal(spec->material, revoked->material)) {
            keyring_revoke(heir->keyring, key);
            return;
        }
    }
}

static bool add_again(struct succession *succession, const struct signing_key *added,
                      struct error *error)
{
    struct keyring *keyring = succession->heir->keyring;
    struct error cause;

    if (!keyring_admits(keyring, added, &cause)) {
        succession_note(succession, "the added key %s is out of use: %s", quoted(added->id).bytes,
                        cause.message);
        return true;
    }

    struct signing_key *key = signing_key_copy(added);

    if (key)
        keyring_add(keyring, key);
    return key || error_set(error, "out of memory");
}

/* A keyring starts with its config's keys, in their order, and a walk passes over the revoked. */
static bool inherit_keys(struct succession *succession, struct error *error)
{
    const struct policy *policy = succession->policy;
    const struct config *config = policy->config;
    const struct signing_key *key;
    size_t cursor = 0;

    if (!policy->keyring || !succession->heir->keyring)
        return true;
    do {
        size_t place = cursor;

        key = keyring_next(policy->keyring, &cursor);
        for (; place < MIN(key ? cursor - 1 : cursor, config->key_count); place++)
            revoke_again(succession->heir, &config->keys[place].spec);
        if (key && cursor > config->key_count && !add_again(succession, key, error))
            return false;
    } while (key);
    return true;
}

static bool inherit_assertion_key(const struct policy *policy, struct policy *heir,
                                  struct error *error)
{
    char bytes[ASSERTION_KEY_MAX_BYTES];
    struct writer der = WRITER_ON(bytes);

    if (!policy->assertion_key || !heir->assertion_key)
        return true;

    bool is_copied = assertion_key_export(policy->assertion_key, &der) &&
                     assertion_key_import(heir->assertion_key, writer_text(&der));

    OPENSSL_cleanse(bytes, sizeof bytes);
    return is_copied || error_set(error, "cannot copy the key that signs assertions");
}

/* Empty if it has none of that name. */
static struct text value_in_file(const struct config_profile *profile, struct text name)
{
    for (size_t i = 0; i < profile->terms->param_count; i++) {
        if (text_equal(profile->terms->params[i].name, name))
            return profile->terms->params[i].value;
    }
    return TEXT("");
}

/* Whoever has just edited the file expects that to take effect. */
static bool hides_an_edit(const struct param *set, const struct config_profile *old,
                          const struct config_profile *profile)
{
    struct text value = value_in_file(profile, set->name);

    return !text_equal(value, value_in_file(old, set->name)) && !text_equal(value, set->value);
}

static void inherit_params(struct succession *succession, const struct config_profile *old)
{
    const struct terms *terms = policy_terms(succession->policy, old);
    uint64_t set = succession->policy->profiles[old->index].operators_params;
    const struct config_profile *profile =
        set ? config_profile_named(succession->heir->config, old->name) : NULL;

    for (; profile && set; set &= set - 1) {
        const struct param *param = &terms->params[__builtin_ctzll(set)];
        struct error cause;

        if (!policy_set_params(succession->heir, profile, param, 1, &cause))
            succession_note(succession, "profile \"%s\" no longer has %.*s as it was set: %s",
                            old->name, TEXT_ARGS(param->name), cause.message);
        else if (hides_an_edit(param, old, profile))
            succession_note(succession,
                            "profile \"%s\" keeps %.*s=%.*s, as it was set by command; "
                            "`spillway profile reset %s` gives it the file's value",
                            old->name, TEXT_ARGS(param->name), TEXT_ARGS(param->value), old->name);
    }
}

static void inherit_assignments(struct succession *succession)
{
    const struct assignment *assignment;
    struct error cause;
    size_t lost = 0;

    for (uint32_t cursor = 0; (assignment = policy_next_assignment(succession->policy, &cursor));) {
        const struct config_profile *profile =
            config_profile_named(succession->heir->config, assignment->profile->name);

        lost += !profile || !policy_assign(succession->heir, &assignment->client, profile, &cause);
    }
    if (lost)
        succession_note(succession, "clients that lose the profile assigned to them: %zu", lost);
}

bool inherit_orders(struct succession *succession, struct error *error)
{
    const struct policy *policy = succession->policy;

    for (size_t i = 0; i < policy->config->profile_count; i++)
        inherit_params(succession, &policy->config->profiles[i]);
    inherit_assignments(succession);
    if (!rolls_inherit(succession->heir, policy))
        return error_set(error, "out of memory");
    return inherit_keys(succession, error) &&
           inherit_assertion_key(policy, succession->heir, error);
}
