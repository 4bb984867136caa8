#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/terminal.h"
#include "host/starter.h"

static const struct command_option option_outside = {
    .name = "outside",
    .value = "DEVICE",
    .help = "where clients arrive: a PCI address or a kernel interface",
};

static const struct command_option option_inside = {
    .name = "inside",
    .value = "DEVICE",
    .help = "where the servers are",
};

static const struct command_option option_listen = {
    .name = "listen",
    .value = "ADDR:PORT",
    .help = "what clients connect to",
};

static const struct command_option option_server = {
    .name = "server",
    .value = "ADDR:PORT",
    .help = "the first server",
};

static enum command_status save(const char *path, const char *text)
{
    FILE *file = fopen(path, "wxe");

    if (!file && errno == EEXIST)
        return command_fail("%s exists already, and was left as it is", path);
    if (!file)
        return command_fail("cannot write %s: %s", path, strerror(errno));

    bool is_written = fputs(text, file) >= 0;

    if (fclose(file) == 0 && is_written)
        return COMMAND_DONE;

    int cause = errno;

    unlink(path);
    return command_fail("cannot write %s: %s", path, strerror(cause));
}

static void report(const struct invocation *invocation, const char *path, const char *text)
{
    if (invocation_has(invocation, &option_json)) {
        json_t *reply = json_pack("{so* ss}", "file", json_string(path), "config", text);

        terminal_write_json(stdout, reply);
        json_decref(reply);
    } else if (path) {
        fputs("Check its devices and addresses, and then run: spillway doctor -c ", stdout);
        terminal_write(stdout, text_of(path));
        putchar('\n');
    } else {
        fputs(text, stdout);
    }
}

static enum command_status run_init(const struct invocation *invocation)
{
    const char *path = invocation->operand_count ? invocation->operands[0] : NULL;
    struct starter_wishes wishes = {
        .outside = invocation_value(invocation, &option_outside),
        .inside = invocation_value(invocation, &option_inside),
        .listen = invocation_value(invocation, &option_listen),
        .server = invocation_value(invocation, &option_server),
    };
    struct error error;
    char *text = starter_text(&(struct host){""}, wishes, &error);

    if (!text)
        return command_misuse(invocation, "%s", error.message);

    enum command_status status = path ? save(path, text) : COMMAND_DONE;

    if (status == COMMAND_DONE)
        report(invocation, path, text);
    free(text);
    return status;
}

const struct command command_init = {
    .name = "init",
    .summary = "Write a starting configuration for this machine",
    .details = "Writes FILE, which must not exist, or else standard output. It proposes the\n"
               "network cards that the kernel's default route does not use, and cores near\n"
               "them. Addresses that are not given are examples.",
    .operands = "[FILE]",
    .most_operands = 1,
    .options = {&option_outside, &option_inside, &option_listen, &option_server, &option_json},
    .run = run_init,
};
