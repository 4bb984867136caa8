"""From a bare box to a service: init, doctor, and what systemd is told."""
import ctypes
import json
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from lab.gateway import BINARY, ROOT
from lab.network import LISTEN, endpoint
from lab.waiting import wait_for

CARD, SECOND_CARD = "0000:3b:00.0", "0000:3b:00.1"
PAGES = "sys/devices/system/node/node1/hugepages/hugepages-2048kB"
CONFIG = """
cores: {control: 0, workers: %s}
links:
  outside: {device: "3b:00.0", addresses: [192.0.2.1/24]}
  inside: {device: "%s", addresses: [10.1.0.1/24]}
services: {web: {listen: "192.0.2.1:80", pools: {main: "10.1.0.2:80"}}}
"""


def spillway(*words, status=0):
    done = subprocess.run([BINARY, *map(str, words)], capture_output=True, text=True, timeout=30)
    assert done.returncode == status, done.stdout + done.stderr
    return done


class Box:
    """The files of a machine that is set up well: two nodes, each of 4 cores with 2 threads."""

    def __init__(self, root):
        self.root = root
        self.write("proc/cpuinfo", "vendor_id\t: GenuineIntel")
        self.write("sys/devices/system/cpu/online", "0-15")
        self.write("sys/devices/system/cpu/isolated", "4-5")
        self.write("sys/devices/system/node/node0/cpulist", "0-3,8-11")
        self.write("sys/devices/system/node/node1/cpulist", "4-7,12-15")
        for core in range(16):
            self.write(f"sys/devices/system/cpu/cpu{core}/topology/thread_siblings_list",
                       f"{core % 8},{core % 8 + 8}")
        self.pages(512, 512)
        for card in (CARD, SECOND_CARD):
            self.add_device(card, "0x020000", "vfio-pci")

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(f"{text}\n")

    def link(self, name, target):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).unlink(missing_ok=True)
        if target:
            (self.root / name).symlink_to(f"../../{target}")

    def pages(self, reserved, free):
        self.write(f"{PAGES}/nr_hugepages", reserved)
        self.write(f"{PAGES}/free_hugepages", free)

    def add_device(self, address, kind, driver):
        for name, text in {"class": kind, "vendor": "0x8086", "numa_node": 1}.items():
            self.write(f"sys/bus/pci/devices/{address}/{name}", text)
        self.link(f"sys/bus/pci/devices/{address}/driver", driver)
        self.link(f"sys/bus/pci/devices/{address}/iommu_group", "iommu_groups/31")
        self.write(f"sys/kernel/iommu_groups/31/devices/{address}", "")

    def ailments(self, workers=(4, 5), inside=SECOND_CARD, status=0):
        """What is not ok, as (check, result, commands)."""
        self.write("gateway.yaml", CONFIG % (list(workers), inside))
        reply = spillway("doctor", "-c", self.root / "gateway.yaml", "--root", self.root, "--json",
                         status=status)
        self.findings = json.loads(reply.stdout)["findings"]
        found = [(one["check"], one["result"], "\n".join(one.get("mend", [])))
                 for one in self.findings if one["result"] != "ok"]
        for _, _, commands in found:
            subprocess.run(["sh", "-n", "-c", commands], check=True)
        return found


@pytest.fixture
def box(tmp_path):
    return Box(tmp_path)


def test_a_box_that_is_set_up_has_every_check_ok(box):
    assert box.ailments() == []
    assert {one["check"] for one in box.findings} == {
        "huge pages", "IOMMU", "driver", "NUMA", "cores", "isolation"}


@pytest.mark.parametrize("reserved, free", [(0, 0), (20, 20), (512, 12)])
def test_the_pages_that_are_asked_for_are_enough(box, reserved, free):
    box.pages(reserved, free)
    [(check, _, mend)] = box.ailments()
    wanted = int(re.search(rf"w /{PAGES}/nr_hugepages - - - - (\d+)", mend)[1])
    box.pages(wanted, wanted - (reserved - free))
    assert check == "huge pages" and box.ailments() == []
    box.pages(wanted - 1, wanted - 1 - (reserved - free))
    assert len(box.ailments()) == 1


def test_a_card_with_its_kernel_driver_is_a_fault(box):
    box.link(f"sys/bus/pci/devices/{CARD}/driver", "i40e")
    assert box.ailments(status=1) == [
        ("driver", "fault", f"driverctl set-override {CARD} vfio-pci")]


def test_taking_the_card_of_the_default_route_comes_with_a_caution(box):
    box.link(f"sys/bus/pci/devices/{CARD}/driver", "i40e")
    box.write(f"sys/bus/pci/devices/{CARD}/net/eno1/ifindex", 2)
    box.write("sys/class/net/eno1/flags", "0x1003")
    box.write("proc/net/route", "eno1\t00000000\t010200C0\t0003")
    assert "another way in" in box.ailments(status=1)[0][2]


def test_a_mellanox_card_stays_with_its_kernel_driver(box):
    box.write(f"sys/bus/pci/devices/{CARD}/vendor", "0x15b3")
    assert box.ailments(status=1) == [("driver", "fault", f"driverctl unset-override {CARD}")]
    box.link(f"sys/bus/pci/devices/{CARD}/driver", "mlx5_core")
    box.link(f"sys/bus/pci/devices/{CARD}/iommu_group", None)
    assert box.ailments() == []


def test_a_missing_iommu_is_mended_as_the_processor_needs(box):
    box.link(f"sys/bus/pci/devices/{CARD}/iommu_group", None)
    assert " intel_iommu=on iommu=pt" in box.ailments(status=1)[0][2]
    box.write("proc/cpuinfo", "vendor_id\t: AuthenticAMD")
    assert "intel" not in box.ailments(status=1)[0][2]


def test_a_group_may_hold_a_bridge_but_no_device_of_the_kernels(box):
    box.add_device("0000:3a:00.0", "0x060400", "pcieport")
    assert box.ailments() == []
    box.add_device("0000:3b:00.2", "0x020000", "i40e")
    assert set(box.ailments(status=1)) == {
        ("IOMMU", "fault", "driverctl set-override 0000:3b:00.2 vfio-pci")}


@pytest.mark.parametrize("workers, check, status", [
    ([1, 2], "NUMA", 0), ([4, 12], "cores", 0), ([4, 4], "cores", 0), ([4, 16], "cores", 1)])
def test_badly_placed_workers_are_offered_cores_near_the_card(box, workers, check, status):
    mends = {name: mend for name, _, mend in box.ailments(workers, status=status)}
    assert "workers: [4, 5]" in mends[check]


def test_isolating_workers_keeps_what_is_isolated(box):
    box.write("sys/devices/system/cpu/isolated", "2,4")
    [(check, _, mend)] = box.ailments([4, 5, 6])
    assert check == "isolation" and "isolcpus=managed_irq,domain,2,4-6 nohz_full=2,4-6" in mend


def test_a_kernel_interface_must_be_up_and_its_name_never_becomes_a_command(box):
    box.write("sys/class/net/eth1/flags", "0x1002")
    assert box.ailments(inside="eth1", status=1) == [("driver", "fault", "ip link set eth1 up")]
    box.write("sys/class/net/a;b/flags", "0x1002")
    assert box.ailments(inside="a;b") == [("driver", "warning", "")]


def test_doctor_finds_merging_on_a_real_interface_and_its_command_ends_it(lab):
    def doctor():
        return lab.gateway_host.run("sh", "-c", '"$0" doctor -c "$1"; true', BINARY,
                                    str(lab.write_config())).stdout

    assert "\n0 faults" in doctor()
    lab.gateway_host.run("ethtool", "-K", "main0", "gro", "on")
    lab.gateway_host.run(*re.search(r"ethtool -K main0 .*", doctor())[0].split())
    assert "\n0 faults" in doctor()


def test_init_writes_a_valid_config_and_overwrites_nothing(tmp_path):
    path = tmp_path / "gateway.yaml"
    spillway("init", path)
    assert spillway("check", "-c", path).stderr == ""
    assert path.read_text() == spillway("init").stdout
    path.write_text("mine")
    assert "exists" in spillway("init", path, status=1).stderr and path.read_text() == "mine"
    assert "--listen" in spillway("init", "--listen", "example", status=2).stderr


def test_the_config_of_init_carries_traffic(lab):
    text = spillway("init", "--outside", "outside0", "--inside", "main0",
                    "--listen", endpoint(LISTEN[4]), "--server", lab.server_endpoint("main")).stdout
    path = lab.directory / "first.yaml"
    path.write_text(re.sub(r"/var/\w+/spillway", str(lab.directory), text)
                    + f"control: {{socket: {lab.control_socket}}}\n")
    lab.run_gateway(path)
    assert lab.connect().ask().status == 200


class Manager:
    """Listens as systemd does."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(str(path))

    def hear(self, seconds=30):
        self.socket.settimeout(seconds)
        try:
            return self.socket.recv(256).decode()
        except TimeoutError:
            return None

    def hear_until(self, word):
        while (heard := self.hear()) != word:
            assert heard


@pytest.fixture
def manager(lab):
    manager = Manager(lab.directory / "notify")
    unit = (ROOT / "config/spillway.service.in").read_text()
    rights = re.search(r"CapabilityBoundingSet=(.*)", unit)[1].lower().replace("cap_", ",+")
    lab.run_gateway(lab.write_config(), launcher=[
        "env", f"NOTIFY_SOCKET={lab.directory}/notify", "WATCHDOG_USEC=200000", "setpriv",
        "--no-new-privs", f"--bounding-set=-all{rights.replace(' ', '')}"])
    with manager.socket:
        yield manager


def test_with_the_units_rights_it_serves_and_says_how_it_is(lab, manager):
    assert manager.hear() == "READY=1"
    assert lab.connect().ask().status == 200
    assert [manager.hear(), manager.hear()] == ["WATCHDOG=1"] * 2
    lab.close_connections()
    lab.gateway.process.send_signal(signal.SIGTERM)
    manager.hear_until("STOPPING=1")
    lab.gateway.check_exit()


def test_a_stuck_worker_starves_the_watchdog(lab, manager):
    seize, interrupt, detach = 0x4206, 0x4207, 17
    ptrace = ctypes.CDLL(None).ptrace
    tasks = Path(f"/proc/{lab.gateway.process.pid}/task")
    [worker] = [int(task.name) for task in tasks.iterdir()
                if "worker" in (task / "comm").read_text()]
    manager.hear_until("WATCHDOG=1")
    assert ptrace(seize, worker, None, None) == 0 and ptrace(interrupt, worker, None, None) == 0
    os.waitpid(worker, 0x40000000)  # __WALL
    try:
        wait_for("the signs of life to end", lambda: manager.hear(0.5) is None)
        assert lab.gateway.status()
    finally:
        ptrace(detach, worker, None, None)
    assert manager.hear() == "WATCHDOG=1"
