"""Starting, failing to start, and stopping."""
import os
import signal
import time
from pathlib import Path

import pytest

from lab.gateway import BINARY
from lab.messages import noise, request
from lab.waiting import wait_for
from support import WITHOUT_RIGHTS, lanes, lasting, limits, rule, workers

SANITIZED = b"__asan_init" in Path(BINARY).read_bytes()


def refusal(lab, config, *wrapper):
    """The one line with which `run` refuses to start."""
    done = lab.gateway_host.run(*wrapper, BINARY, "run", "-c", str(config), check=False, seconds=20)
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


def is_refusing(lab):
    try:
        lab.connect(11, seconds=0.3).ask()
    except OSError:
        return True
    return False


def test_a_misspelt_key_is_named_with_its_line_and_a_suggestion(lab):
    config = lab.write_config({"quarentine": {"min_stay": "1m"}})
    line = config.read_text().splitlines().index('  "quarentine": {') + 1
    message = refusal(lab, config)
    assert f"gateway.yaml:{line}" in message and '"quarantine"' in message


def test_a_missing_config_is_named(lab):
    assert "absent.yaml" in refusal(lab, lab.directory / "absent.yaml")


@pytest.mark.parametrize("device", ["absent0", "0000:ff:1f.7", "net_absent0",
                                    "net_af_packet0,iface=absent0"])
def test_a_missing_device_is_named(lab, device):
    config = lab.write_config({"links": {"main": {"device": device}}})
    assert device.partition(",")[0] in refusal(lab, config)
    assert not lab.control_socket.exists()


def test_a_missing_core_is_named(lab):
    core = os.cpu_count()
    assert str(core) in refusal(lab, lab.write_config({"cores": {"workers": [core]}}))


def test_a_missing_permission_is_named(lab):
    assert "CAP_NET_RAW" in refusal(lab, lab.write_config(), *WITHOUT_RIGHTS)


def test_a_low_limit_on_locked_memory_is_named(lab):
    wrapper = ["prlimit", "--memlock=65536", "setpriv", "--inh-caps=-ipc_lock",
               "--bounding-set=-ipc_lock"]
    assert "CAP_IPC_LOCK" in refusal(lab, lab.write_config(), *wrapper)


def test_a_second_gateway_leaves_the_first_alone(live):
    assert str(live.control_socket) in refusal(live, live.write_config(name="second"))
    assert lanes(live.connect(), 1) == "m" and live.gateway.status()["requests"]["main"] == 1


def test_a_restart_after_a_crash_resets_old_connections_and_serves_new_ones(live):
    old = live.connect()
    old.ask()
    live.gateway.process.kill()
    live.gateway.process.wait()
    assert lanes(live.start().connect(), 1) == "m"
    with pytest.raises(ConnectionError):
        old.ask()


def test_the_state_directory_is_made_beside_the_config(lab):
    assert (lab.start({"state": "var/state"}).directory / "var/state").is_dir()


def test_a_start_shows_none_of_eals_log(live):
    assert "EAL" not in live.gateway.log


@pytest.mark.skipif(SANITIZED, reason="the sanitizer's own memory would count")
@pytest.mark.parametrize("table_sizes", [{}], ids=["defaults"])
def test_default_limits_fit_in_512_mb(live):
    assert live.connect().ask("/noise/20000000").status == 200
    assert live.gateway.resident_bytes() < 512_000_000


@pytest.mark.skipif(SANITIZED, reason="the sanitizer brings its own allocator")
def test_the_heap_is_jemalloc(live):
    assert "libjemalloc" in Path(f"/proc/{live.gateway.process.pid}/maps").read_text()


def test_idle_workers_back_off(lab):
    def cpu_seconds():
        after_name = Path(f"/proc/{lab.gateway.process.pid}/stat").read_text().rpartition(")")[2]
        return sum(map(int, after_name.split()[11:13])) / os.sysconf("SC_CLK_TCK")

    lab.start(workers(2))
    before = cpu_seconds()
    time.sleep(1)
    assert cpu_seconds() - before < 0.5


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "SIGINT"])
def test_a_signal_lets_the_request_under_way_finish(live, number):
    release = live.main.holds("/noise/3000000")
    idle, busy = live.connect(), live.connect().send(request("/noise/3000000"))
    live.main.wait_for_requests(1)
    idle.ask()
    live.gateway.process.send_signal(number)
    assert idle.ends() and is_refusing(live)
    release.set()
    last = busy.read_answer()
    assert last.body == noise(3_000_000) and last["Connection"] == "close"
    live.close_connections()
    live.gateway.check_exit()
    assert not live.control_socket.exists()


def test_an_idle_client_that_never_closes_does_not_hold_up_the_exit(lab):
    lab.start(limits(drain_timeout="1m")).connect().ask()
    lab.gateway.stop()


def test_draining_ends_at_drain_timeout(lab):
    lab.start(limits(drain_timeout="400ms")).main.holds("/")
    connection = lab.connect().send(request())
    lab.main.wait_for_requests(1)
    with lasting(0.4):
        lab.gateway.stop()
    assert connection.ends()


def test_a_second_signal_ends_the_drain(lab):
    lab.start(limits(drain_timeout="1m")).main.holds("/held")
    connection = lab.connect().send(request("/held"))
    lab.main.wait_for_requests(1)
    lab.gateway.process.terminate()
    wait_for("the drain to begin", lambda: is_refusing(lab))
    lab.gateway.stop()
    assert connection.ends()


def test_a_gateway_that_is_stopping_serves_those_who_wait_and_does_not_reload(lab):
    release = lab.start(rule("concurrent > 1", "queue 1m")).main.holds("/held")
    connections = [lab.connect().send(request("/held")) for _ in range(2)]
    wait_for("one to wait", lambda: lab.gateway.status()["accounting"]["waiting"])
    lab.gateway.process.terminate()
    wait_for("the drain to begin", lambda: is_refusing(lab))
    assert "the gateway is stopping" in lab.gateway.attempt("reload").stderr
    release.set()
    assert [each.read_answer().status for each in connections] == [200, 200]
    lab.close_connections()
    lab.gateway.check_exit()
