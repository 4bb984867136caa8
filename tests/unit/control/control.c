#include <signal.h>
#include <unistd.h>

#include "control/clock.h"
#include "control/socket.h"
#include "harness.h"
#include "stage.h"

static struct error error;

static bool open_control(void)
{
    stage.control = control_open(stage.court.config, &error);
    return stage.control != NULL;
}

static mode_t mode_of(const char *name)
{
    struct stat status;
    char path[128];

    snprintf(path, sizeof path, "%s/%s", stage.directory, name);
    return stat(path, &status) == 0 ? status.st_mode : 0;
}

static void put_file(const char *name)
{
    char path[128];

    snprintf(path, sizeof path, "%s/%s", stage.directory, name);
    REQUIRE(mknod(path, S_IFREG | 0600, 0) == 0);
}

static void wait_for_state(const char *state)
{
    nanos deadline = clock_steady() + 10 * SECOND;
    struct text answer;

    do {
        REQUIRE(clock_steady() < deadline);
        answer = stage_ask("GET /v1/status", "");
    } while (!memmem(answer.bytes, answer.length, state, strlen(state)));
}

TEST(control, makes_private_files_and_takes_its_socket_away)
{
    stage_prepare("");
    CHECK(open_control());
    CHECK_EQUAL(mode_of("var/state"), S_IFDIR | 0700);
    CHECK_EQUAL(mode_of("run/deep/control.sock"), S_IFSOCK | 0600);
    control_close(stage.control);
    stage.control = NULL;
    CHECK_EQUAL(mode_of("run/deep/control.sock"), 0);
    stage_remove();
}

TEST(control, replaces_the_socket_of_a_dead_gateway_but_not_of_a_live_one)
{
    struct control_socket other;

    stage_prepare("");
    REQUIRE(control_socket_open(&other, stage.socket, &error));
    CHECK(!open_control());
    CHECK_HOLDS(text_of(error.message), "already running");
    CHECK(S_ISSOCK(mode_of("run/deep/control.sock")));
    close(other.fd);
    CHECK_HOLDS(SPILLWAY("clients").err, "no gateway is running");
    CHECK(open_control());
    stage_remove();
}

TEST(control, leaves_alone_a_file_that_is_in_its_way)
{
    stage_prepare("");
    put_file("var");
    CHECK(!open_control());
    CHECK_HOLDS(text_of(error.message), "var/state: Not a directory");
    stage_remove();

    stage_prepare("");
    REQUIRE(open_control() && unlink(stage.socket) == 0);
    put_file("run/deep/control.sock");
    control_close(stage.control);
    CHECK(!open_control());
    CHECK_HOLDS(text_of(error.message), "is not a socket");
    CHECK(S_ISREG(mode_of("run/deep/control.sock")));
    stage_remove();
}

TEST(control, keeps_a_signal_that_comes_before_it_serves)
{
    stage_prepare("");
    REQUIRE(open_control());
    raise(SIGTERM);
    stage_serve();
    CHECK(stage.is_draining);
    stage_remove();
}

TEST(control, answers_while_it_drains_and_stops_once_drained)
{
    stage_start("limits: {drain_timeout: 1h}");
    stage.is_busy = true;
    pthread_kill(stage.thread, SIGINT);
    wait_for_state("draining");
    CHECK(stage.is_draining);
    stage.is_busy = false;
    stage_stop();
}

TEST(control, stops_draining_on_a_second_signal_or_at_the_deadline)
{
    stage_prepare("limits: {drain_timeout: 1h}");
    stage.is_busy = true;
    REQUIRE(open_control());
    raise(SIGTERM);
    raise(SIGINT);
    stage_serve();
    stage_remove();

    stage_prepare("limits: {drain_timeout: 20ms}");
    stage.is_busy = true;
    REQUIRE(open_control());
    raise(SIGTERM);

    nanos start = clock_steady();

    stage_serve();
    CHECK(clock_steady() - start >= 20 * MILLISECOND);
    CHECK(policy_figures(stage.court.policy).merges > 0);
    stage_remove();
}

TEST(control, carries_on_after_a_hangup)
{
    stage_start("");
    pthread_kill(stage.thread, SIGHUP);
    CHECK_HOLDS(stage_ask("GET /v1/status", ""), "\"state\": \"running\"");
    CHECK(!stage.is_draining);
    stage_stop();
}
