"""Completion in real shells, the man pages, and what the CLI says to a slip."""
import os
import re
import subprocess

import pytest

from lab.gateway import BINARY
from terminal import Terminal

COMPLETIONS = {
    "quar": "quarantine",
    "quarantine rel": "quarantine release",
    "quarantine add x-tenant=a --f": "quarantine add x-tenant=a --for",
    "--socket status quarantine l": "--socket status quarantine list",
    "check -c gate": "check -c gateway.yaml",
    "check --config=gate": "check --config=gateway.yaml",
    "replay --json gate": "replay --json gateway.yaml",
    "manual ga": "manual gallery/",
    "completion z": "completion zsh",
    "profile show gate": "profile show gate",  # no file is a profile
    "--vers": "--version",
}


def spillway(*words):
    return subprocess.run([BINARY, *words], capture_output=True, text=True, timeout=30)


@pytest.mark.parametrize("shell, file, setup", [
    (["bash", "--norc"], "spillway.bash", "source spillway.bash"),
    (["zsh", "-f"], "_spillway", "fpath=($PWD $fpath); autoload compinit; compinit -u -D"),
])
def test_a_shell_completes_commands_options_and_files(tmp_path, shell, file, setup):
    (tmp_path / file).write_text(spillway("completion", shell[0]).stdout)
    (tmp_path / "gateway.yaml").touch()
    (tmp_path / "gallery").mkdir()
    with Terminal(tmp_path, *shell) as terminal:
        terminal.type(f"{setup}; PS1='ready''> '\n")
        terminal.shows("ready>")
        for number, (typed, completed) in enumerate(COMPLETIONS.items()):
            terminal.type(f"\x15spillway {typed}\t@{number}.")
            line = re.search(rf"spillway (.*?) ?@{number}\.", terminal.shows(f"@{number}."))
            assert line[1] == completed


def test_every_command_has_a_page_that_man_reads_without_a_warning(tmp_path):
    assert spillway("manual", str(tmp_path / "man1")).returncode == 0
    listed = spillway("--help").stdout.split("Commands:")[1].split("Options:")[0]
    names = ["spillway"] + ["spillway-" + line.split()[0] for line in listed.strip().splitlines()]
    pages = sorted((tmp_path / "man1").iterdir())
    assert sorted(page.stem for page in pages) == sorted(names)
    done = subprocess.run(["man", "--warnings", "-E", "UTF-8", "-l", *pages], capture_output=True,
                          text=True, env={**os.environ, "LC_ALL": "C.UTF-8", "MANWIDTH": "80"})
    assert (done.returncode, done.stderr) == (0, "")
    for text in ("spillway quarantine add [OPTION]... CLIENT", "--for DURATION", "SPILLWAY_SOCKET",
                 "spillway check -c FILE", "source <(spillway completion bash)"):
        assert text in done.stdout


@pytest.mark.parametrize("words, status, complaint", [
    (["stauts"], 2, 'did you mean "status"?'),
    (["quarantine", "relase", "192.0.2.1"], 2, 'did you mean "release"?'),
    (["status", "--jsno"], 2, 'did you mean "--json"?'),
    (["status", "--socket", "/nonexistent/control.sock"], 1, "no gateway is running"),
    (["completion", "fish"], 2, "bash or zsh"),
    (["manual", "/dev/null/man1"], 1, "Not a directory"),
])
def test_a_slip_is_explained(words, status, complaint):
    done = spillway(*words)
    assert (done.returncode, done.stdout) == (status, "") and complaint in done.stderr
