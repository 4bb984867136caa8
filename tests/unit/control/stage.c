#include "stage.h"

#include <ftw.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "control/clock.h"
#include "control/socket.h"
#include "harness.h"
#include "proxy/fleet.h"

#define USUAL_POLICY COURT_CONFIG("{when: cost > 5, then: quarantine}")

struct stage stage;

static void prepare(const char *policy, const char *more)
{
    char yaml[2048];

    stage = (struct stage){.directory = "/tmp/spillway-test-XXXXXX"};
    REQUIRE(mkdtemp(stage.directory));
    snprintf(stage.socket, sizeof stage.socket, "%s/run/deep/control.sock", stage.directory);
    snprintf(yaml, sizeof yaml, "%scontrol: {socket: %s}\nstate: %s/var/state\n%s", policy,
             stage.socket, stage.directory, more);
    court_open(&stage.court, yaml);
}

void stage_prepare(const char *more)
{
    prepare(USUAL_POLICY, more);
}

static int remove_one(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status;
    (void)type;
    (void)walk;
    return remove(path);
}

void stage_remove(void)
{
    control_close(stage.control);
    memory_release(stage.fleet);
    court_close(&stage.court);
    CHECK_EQUAL(nftw(stage.directory, remove_one, 8, FTW_DEPTH | FTW_PHYS), 0);
}

static void describe(void *context, json_t *status)
{
    json_object_set_new(status, "from_hook", json_string(context));
}

static void drain(void *context)
{
    (void)context;
    stage.is_draining = true;
}

static bool is_drained(void *context)
{
    (void)context;
    return !stage.is_busy;
}

static void equip(void)
{
    struct error error;

    stage.fleet = fleet_create(0);
    REQUIRE(stage.fleet && control_equip(stage.control, stage.court.policy, stage.fleet, &error));
}

static void *serve(void *unused)
{
    struct control_plane_hooks hooks = {
        .context = "here", .describe = describe, .drain = drain, .is_drained = is_drained};

    control_serve(stage.control, stage.court.policy, &hooks);
    return unused;
}

void stage_serve(void)
{
    equip();
    serve(NULL);
}

static void start(void)
{
    struct error error;

    stage.control = control_open(stage.court.config, &error);
    REQUIRE(stage.control);
    equip();
    REQUIRE(pthread_create(&stage.thread, NULL, serve, NULL) == 0);
}

void stage_start(const char *more)
{
    stage_prepare(more);
    start();
}

void stage_start_with(const char *policy)
{
    prepare(policy, "");
    start();
}

void stage_stop(void)
{
    if (!stage.is_draining)
        pthread_kill(stage.thread, SIGINT);
    pthread_join(stage.thread, NULL);
    stage_remove();
}

struct text stage_ask(const char *request_line, const char *body)
{
    static char answer[4096];
    struct sockaddr_un address;
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);

    REQUIRE(control_socket_address(stage.socket, &address));
    REQUIRE(connect(fd, (struct sockaddr *)&address, sizeof address) == 0);
    dprintf(fd, "%s HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: %zu\r\n\r\n%s",
            request_line, strlen(body), body);

    ssize_t length = recv(fd, answer, sizeof answer, MSG_WAITALL);

    close(fd);
    return (struct text){answer, (size_t)MAX(length, 0)};
}

struct text stage_visit(const char *tenant, size_t count)
{
    stage.court.now = clock_steady();

    struct text verdicts = court_verdicts(&stage.court, (struct visit){.tenant = tenant}, count);

    judge_publish(policy_judge(stage.court.policy, 0));
    stage_ask("GET /v1/status", "");
    return verdicts;
}
