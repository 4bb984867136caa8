#include "cli/gateway.h"

#include <errno.h>
#include <event2/http.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "cli/terminal.h"
#include "config/config.h"
#include "control/socket.h"

#define TIMEOUT_SECONDS  10
#define MAX_ANSWER_BYTES (1UL << 30)
#define MAX_VALUE_BYTES  4096 /* a longer name is shown shortened, and can be given that way */
#define MAX_TARGET_BYTES 16000

struct gateway_call {
    const char *method;
    const char *target;
    const json_t *body; /* or NULL */
};

static const char *socket_path(const struct invocation *invocation)
{
    const char *path = invocation_value(invocation, &option_socket);

    if (!path)
        path = getenv("SPILLWAY_SOCKET");
    return path && *path ? path : CONFIG_DEFAULT_SOCKET;
}

static bool explain_failure(int cause, const char *path, struct error *error)
{
    switch (cause) {
    case ENOENT:
    case ECONNREFUSED:
        return error_set(error,
                         "no gateway is running at %s; start one with \"spillway run\", or name "
                         "its socket with --socket or SPILLWAY_SOCKET",
                         path);
    case EACCES:
        return error_set(error, "no permission to use %s; run this as the gateway's user", path);
    case EAGAIN:
        return error_set(error, "the gateway at %s did not answer within %d s", path,
                         TIMEOUT_SECONDS);
    default:
        return error_set(error, "cannot talk to the gateway at %s: %s", path, strerror(cause));
    }
}

/* These three return false with `errno` set. */
static bool connect_to(int fd, const char *path)
{
    struct sockaddr_un address;
    struct timeval timeout = {.tv_sec = TIMEOUT_SECONDS};

    return control_socket_address(path, &address) &&
           setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) == 0 &&
           setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0 &&
           connect(fd, (struct sockaddr *)&address, sizeof address) == 0;
}

static bool send_call(int fd, const struct gateway_call *call)
{
    char *body = call->body ? json_dumps(call->body, JSON_COMPACT) : NULL;
    char *request;
    /* HTTP/1.0, so that the answer is neither chunked nor followed by another. */
    int length = asprintf(&request,
                          "%s %s HTTP/1.0\r\nContent-Type: application/json\r\n"
                          "Content-Length: %zu\r\n\r\n%s",
                          call->method, call->target, body ? strlen(body) : 0, body ? body : "");

    free(body);
    if (length < 0)
        return false;

    bool was_sent = send(fd, request, (size_t)length, MSG_NOSIGNAL) == length;

    free(request);
    return was_sent;
}

static bool receive_all(int fd, FILE *answer)
{
    char piece[16384];

    for (size_t total = 0; total < MAX_ANSWER_BYTES;) {
        ssize_t length = recv(fd, piece, sizeof piece, 0);

        if (length < 0 && errno == EINTR)
            continue;
        if (length <= 0)
            return length == 0 && fflush(answer) == 0;
        total += fwrite(piece, 1, (size_t)length, answer);
    }
    errno = EMSGSIZE;
    return false;
}

static bool is_success(const char *answer)
{
    struct text status = text_of(answer);
    struct text version = text_cut(&status, ' ');

    return text_starts_with(version, TEXT("HTTP/1.")) && text_starts_with(status, TEXT("2"));
}

static json_t *read_reply(const char *answer, const char *path, struct error *error)
{
    const char *body = strstr(answer, "\r\n\r\n");
    json_t *reply = body ? json_loads(body, 0, NULL) : NULL;
    const char *refusal = json_string_value(json_object_get(reply, "detail"));

    if (json_is_object(reply) && is_success(answer))
        return reply;
    if (refusal)
        error_set(error, "%s", refusal);
    else
        error_set(error, "what listens at %s did not answer as a gateway does", path);
    json_decref(reply);
    return NULL;
}

static json_t *exchange(const char *path, const struct gateway_call *call, struct error *error)
{
    char *answer = NULL;
    size_t length;
    FILE *stream = open_memstream(&answer, &length);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    json_t *reply = NULL;

    if (stream && fd >= 0 && connect_to(fd, path) && send_call(fd, call) && receive_all(fd, stream))
        reply = read_reply(answer, path, error);
    else
        explain_failure(errno, path, error);
    if (fd >= 0)
        close(fd);
    if (stream)
        fclose(stream);
    free(answer);
    return reply;
}

static enum command_status show(const struct invocation *invocation,
                                const struct gateway_call *call, void (*print)(const json_t *reply))
{
    struct error error;
    json_t *reply = exchange(socket_path(invocation), call, &error);

    if (!reply)
        return command_fail("%s", error.message);
    if (invocation_has(invocation, &option_json))
        terminal_write_json(stdout, reply);
    else
        print(reply);
    json_decref(reply);
    return COMMAND_DONE;
}

enum command_status gateway_post(const struct invocation *invocation, const char *path,
                                 const json_t *body, void (*print)(const json_t *reply))
{
    return show(invocation, &(struct gateway_call){"POST", path, body}, print);
}

static void add_to_query(struct writer *target, const char *name, const char *value)
{
    char *encoded = evhttp_encode_uri(value);

    writer_add_char(target, memchr(target->bytes, '?', target->length) ? '&' : '?');
    writer_add(target, text_of(name));
    writer_add_char(target, '=');
    writer_add(target, text_of(encoded ? encoded : ""));
    free(encoded);
}

/* A call, and what it points to. Its `body` is to be dropped, even if composing failed. */
struct composed {
    struct gateway_call call;
    char target[MAX_TARGET_BYTES];
    json_t *body;
};

static bool compose(struct composed *composed, const char *method, const char *path,
                    const char *const *arguments, struct error *error)
{
    bool has_body = strcmp(method, "POST") == 0;
    struct writer target = WRITER_ON(composed->target);

    composed->body = json_object();
    writer_add(&target, text_of(path));
    for (; arguments && arguments[0]; arguments += 2) {
        const char *name = arguments[0];
        const char *value = arguments[1];

        if (!value)
            continue;
        if (!has_body)
            add_to_query(&target, name, value);
        /* Only whether it can be sent at all. What it means is for the gateway to say. */
        if (target.overflowed || strlen(value) > MAX_VALUE_BYTES ||
            json_object_set_new(composed->body, name, json_string(value)) != 0) {
            error_set(error, "the %s must be UTF-8 text of up to %d bytes", name, MAX_VALUE_BYTES);
            return false;
        }
    }
    composed->call = (struct gateway_call){method, writer_string(&target),
                                           .body = has_body ? composed->body : NULL};
    return true;
}

enum command_status gateway_ask(const struct invocation *invocation, const char *method,
                                const char *path, const char *const *arguments,
                                void (*print)(const json_t *reply))
{
    struct composed composed;
    struct error error;
    enum command_status status = compose(&composed, method, path, arguments, &error)
                                     ? show(invocation, &composed.call, print)
                                     : command_misuse(invocation, "%s", error.message);

    json_decref(composed.body);
    return status;
}

json_t *gateway_fetch(const struct invocation *invocation, const char *method, const char *path,
                      const char *const *arguments, struct error *error)
{
    struct composed composed;
    json_t *reply = compose(&composed, method, path, arguments, error)
                        ? exchange(socket_path(invocation), &composed.call, error)
                        : NULL;

    json_decref(composed.body);
    return reply;
}

/* Reads a byte at a time, so as to take nothing of a stream. A refusal is read whole. */
static bool receive_head(int fd, const char *path, struct error *error)
{
    char answer[4096] = "";

    for (size_t length = 0; length + 1 < sizeof answer; length++) {
        ssize_t received = recv(fd, answer + length, 1, 0);

        if (received < 0)
            return explain_failure(errno, path, error);
        if (!received)
            break;
        if (strstr(answer, "\r\n\r\n") && is_success(answer))
            return true;
    }
    json_decref(read_reply(answer, path, error));
    return false;
}

static int open_stream(const char *path, const struct gateway_call *call, struct error *error)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

    if (fd < 0 || !connect_to(fd, path) || !send_call(fd, call))
        explain_failure(errno, path, error);
    else if (receive_head(fd, path, error))
        return fd;
    if (fd >= 0)
        close(fd);
    return -1;
}

int gateway_open_stream(const struct invocation *invocation, const char *path,
                        const char *const *arguments, struct error *error)
{
    struct composed composed;
    int fd = compose(&composed, "GET", path, arguments, error)
                 ? open_stream(socket_path(invocation), &composed.call, error)
                 : -1;

    json_decref(composed.body);
    return fd;
}
