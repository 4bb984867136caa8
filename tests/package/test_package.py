"""What is installed, by the package or by meson, works away from the checkout."""
import os
import re
import subprocess
from pathlib import Path

import pytest

import lab.gateway
from lab.gateway import ROOT
from lab.network import Lab


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    directory = tmp_path_factory.mktemp("package")
    run(ROOT / "tools/package", directory, env={**os.environ, "DEB_BUILD_OPTIONS": "noopt"})
    [path] = directory.glob("spillway_*.deb")
    return path


@pytest.fixture(scope="module", params=["by_deb", "by_meson"])
def root(request, tmp_path_factory):
    directory = tmp_path_factory.mktemp("root")
    if request.param == "by_deb":
        run("dpkg-deb", "--extract", request.getfixturevalue("package"), directory)
    else:
        run("meson", "install", "--no-rebuild", "-C", ROOT / "build", "--destdir", directory)
    return directory


def only(root, pattern):
    [path] = root.rglob(pattern)
    return path


def test_it_carries_traffic(root, monkeypatch):
    monkeypatch.chdir(root)
    monkeypatch.setattr(lab.gateway, "BINARY", str(only(root, "bin/spillway")))
    with Lab() as network:
        network.start_scripted_servers()
        assert network.start().connect().ask().status == 200
        assert Path(f"/proc/{network.gateway.process.pid}/exe").resolve().is_relative_to(root)
        network.close_connections()
        network.gateway.stop()


def test_it_has_its_examples_manual_and_completions(root):
    run(only(root, "bin/spillway"), "check", "-c", only(root, "examples/gateway.yaml"), cwd=root)
    assert "huge pages" in run("man", "--local-file", only(root, "man1/spillway-doctor.1*"))
    assert only(root, "completions/spillway*") and only(root, "_spillway")


def test_systemd_takes_the_unit_and_finds_it_hardened(root, tmp_path):
    text = only(root, "spillway.service").read_text()
    unit = tmp_path / "spillway.service"
    unit.write_text(re.sub(r"(?m)^(Exec\w+=)", rf"\g<1>{root}", text))
    assert run("systemd-analyze", "verify", "--man=no", unit) == ""
    run("systemd-analyze", "security", "--offline=true", "--threshold=30", unit)


def test_logrotate_moves_the_logs(root, tmp_path):
    rules = only(root, "logrotate.d/spillway").read_text()
    (tmp_path / "rules").write_text(rules.replace("/var/log/spillway", str(tmp_path)))
    (tmp_path / "audit.jsonl").write_text("{}\n")
    run("logrotate", "--force", "--state", tmp_path / "state", tmp_path / "rules")
    assert (tmp_path / "audit.jsonl.1").read_text() == "{}\n"


def test_all_that_is_needed_by_deb_exists(package):
    fields = run("dpkg-deb", "--show", "--showformat=${Depends}, ${Recommends}", package)
    names = {entry.split()[0] for entry in fields.split(",")}
    assert any(name.startswith("librte-mempool-ring") for name in names)
    assert names <= set(run("apt-cache", "pkgnames").split())
