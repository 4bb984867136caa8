/* keys list, add and revoke. A secret comes from a file, since others can read a command line. */
#include <openssl/crypto.h>
#include <openssl/evp.h>

#include "base/suggest.h"
#include "cli/gateway.h"
#include "cli/members.h"
#include "cli/table.h"
#include "control/key_file.h"

#define PATH "/v1/keys"

static const struct command_option option_user = {
    .name = "user",
    .value = "NAME",
    .help = "whom the key proves",
};

static const struct command_option option_account = {
    .name = "account",
    .value = "NAME",
    .help = "the account that the user belongs to",
};

static const struct command_option option_issuer = {
    .name = "issuer",
    .value = "NAME",
    .help = "in place of --user: the iss of the JWTs that it signs, which name their own users",
};

static const struct command_option option_secret_file = {
    .name = "secret-file",
    .value = "FILE",
    .help = "holds a shared secret; - is standard input",
};

static const struct command_option option_public_key_file = {
    .name = "public-key-file",
    .value = "FILE",
    .help = "holds a public key or a certificate, in PEM",
};

static const struct command_option option_algorithm = {
    .name = "algorithm",
    .value = "NAME",
    .help = "for an RSA key, such as rsa-pss-sha512 or RS256",
};

static void print_list(const json_t *reply)
{
    static const struct member_column columns[] = {
        {"ID", "id", false},
        {"USER", "user", false},
        {"ACCOUNT", "account", false},
        {"ISSUER", "issuer", false},
        {"ALGORITHM", "algorithm", false},
        {"SOURCE", "source", false},
    };
    const json_t *keys = json_object_get(reply, "keys");

    if (json_array_size(keys))
        table_print_members(keys, columns, COUNT_OF(columns), stdout);
    else
        puts("No key is in force.");
}

static void print_change(const json_t *reply, const char *state)
{
    fputs("Key ", stdout);
    terminal_write(stdout, text_of(member_text(reply, "id")));
    printf(" is %s%s.\n", state,
           member_is_true(reply, "stored")
               ? ""
               : " until the gateway stops, since the config has no \"state\"");
}

static void print_added(const json_t *reply)
{
    print_change(reply, "in force");
}

static void print_revoked(const json_t *reply)
{
    print_change(reply, "revoked");
}

static enum command_status list(const struct invocation *invocation)
{
    return gateway_ask(invocation, "GET", PATH, NULL, print_list);
}

/* `spec` is good, so its material fits the API. */
static enum command_status send_key(const struct invocation *invocation,
                                    const struct key_spec *spec)
{
    unsigned char encoded[2 * KEY_MAX_SECRET_BYTES];
    struct text material = spec->material;

    if (!spec->is_public) {
        int length =
            EVP_EncodeBlock(encoded, (const unsigned char *)material.bytes, (int)material.length);

        material = (struct text){(const char *)encoded, (size_t)length};
    }

    json_t *body = json_pack(
        "{ss ss ss ss ss ss%}", "id", spec->id.bytes, "user", spec->user.bytes, "account",
        spec->account.bytes, "issuer", spec->issuer.bytes, "algorithm", spec->algorithm.bytes,
        spec->is_public ? "public_key" : "secret_base64", material.bytes, material.length);
    enum command_status status =
        body ? gateway_post(invocation, PATH, body, print_added)
             : command_fail("the public key's file has text that is not UTF-8");

    OPENSSL_cleanse(encoded, sizeof encoded);
    json_decref(body);
    return status;
}

static struct text value_of(const struct invocation *invocation,
                            const struct command_option *option)
{
    const char *value = invocation_value(invocation, option);

    return text_of(value ? value : "");
}

static enum command_status add(const struct invocation *invocation)
{
    const char *secret_path = invocation_value(invocation, &option_secret_file);
    const char *public_path = invocation_value(invocation, &option_public_key_file);
    const char *path = secret_path ? secret_path : public_path;
    struct key_spec spec = {
        .id = text_of(invocation->operands[0]),
        .user = value_of(invocation, &option_user),
        .account = value_of(invocation, &option_account),
        .issuer = value_of(invocation, &option_issuer),
        .algorithm = value_of(invocation, &option_algorithm),
        .is_public = public_path != NULL,
    };
    struct signing_key *key = NULL;
    struct key_file file;
    struct error error;

    if (!secret_path == !public_path)
        return command_misuse(invocation, "give either --secret-file or --public-key-file");
    if (!spec.user.length && !spec.issuer.length)
        return command_misuse(invocation, "give --user, or --issuer for a key that signs JWTs");
    if (key_file_read(&file, path, &error)) {
        spec.material = file.material;
        key = signing_key_create(&spec, &error);
    }

    enum command_status status = key ? send_key(invocation, &spec)
                                     : command_fail("key %s in %s: %s", quoted(spec.id).bytes,
                                                    config_path_shown(path).bytes, error.message);

    signing_key_destroy(key);
    key_file_forget(&file);
    return status;
}

static enum command_status revoke_key(const struct invocation *invocation)
{
    const char *arguments[] = {"id", invocation->operands[0], NULL};

    return gateway_ask(invocation, "DELETE", PATH, arguments, print_revoked);
}

static const struct command command_list = {
    .name = "list",
    .summary = "Show the keys in force, without their secrets",
    .options = {&option_json, &option_socket},
    .run = list,
};

static const struct command command_add = {
    .name = "add",
    .summary = "Put a key in force, and keep it in the gateway's state",
    .details = "ID is what clients call it: a SigV4 access key, a keyid or a JWT's kid. To make a\n"
               "secret: openssl rand -hex 32 > alice.secret",
    .operands = "ID",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_user, &option_account, &option_issuer, &option_secret_file,
                &option_public_key_file, &option_algorithm, &option_json, &option_socket},
    .run = add,
};

static const struct command command_revoke = {
    .name = "revoke",
    .summary = "End a key at once",
    .details = "One from the config stays revoked after a restart, until its file is changed.",
    .operands = "ID",
    .least_operands = 1,
    .most_operands = 1,
    .options = {&option_json, &option_socket},
    .run = revoke_key,
};

static const struct command *const subcommands[] = {&command_list, &command_add, &command_revoke,
                                                    NULL};

const struct command command_keys = {
    .name = "keys",
    .summary = "List, add or revoke the keys that prove users",
    .subcommands = subcommands,
};
