"""A real terminal: a tmux server of the test's own, with one program in it."""
import contextlib
import os
import shlex
import subprocess

from lab.waiting import wait_for


class Terminal(contextlib.AbstractContextManager):
    def __init__(self, directory, *command, columns=80, rows=24, **environment):
        self._tmux = ["tmux", "-u", "-f", "/dev/null", "-S", str(directory / "tmux.sock")]
        self._environment = {**os.environ, "LC_ALL": "C.UTF-8", "HOME": str(directory),
                             "SHELL": "/bin/sh", **environment}
        self._run("new-session", "-d", "-x", str(columns), "-y", str(rows), "-c", str(directory),
                  f"{shlex.join(command)}; echo exited with $?; exec cat")

    def __exit__(self, *_):
        print(self.screen)  # pytest shows it only beside a failure
        self._run("kill-server")

    def _run(self, *words):
        return subprocess.run([*self._tmux, *words], env=self._environment, check=True, text=True,
                              capture_output=True, timeout=30).stdout

    @property
    def screen(self):
        return self._run("capture-pane", "-p")

    def press(self, *keys):
        self._run("send-keys", *keys)

    def type(self, text):
        self._run("send-keys", "-l", text)

    def resize(self, columns, rows):
        self._run("resize-window", "-x", str(columns), "-y", str(rows))

    def shows(self, *texts, without=None):
        """Waits until the screen has all of `texts`, and returns it."""
        def look():
            screen = self.screen
            is_gone = without is None or without not in screen
            return is_gone and all(text in screen for text in texts) and screen

        return wait_for(f"the screen to show {texts}", look)
