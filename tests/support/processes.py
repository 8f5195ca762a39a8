"""The `uroad` command as a process of its own."""

import os
import signal
import subprocess
import sys

from tests.support.gates import PATIENCE_S, wait_until


class Process:
    """A running command. Its output goes to files, so that it can be read at any time and never fills a pipe."""

    def __init__(self, stem, arguments, *, module="uroad_db", cwd=None, **environment):
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self._process = subprocess.Popen(
                [sys.executable, "-m", module, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=cwd,
                env=os.environ | environment,
                # A test run in the background of a shell inherits SIGINT as ignored.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    @property
    def running(self):
        return self._process.poll() is None

    def says(self, text, times=1):
        """Waits until the command has printed this text, and fails if it ends first."""
        wait_until(lambda: not self.running or (self.stdout + self.stderr).count(text) >= times)
        assert (self.stdout + self.stderr).count(text) >= times, self.stderr

    def send(self, signal_number):
        self._process.send_signal(signal_number)
        return self

    def ends(self, status=0):
        """Waits until the command ends, and checks its exit status and that it printed no traceback."""
        assert self._process.wait(PATIENCE_S) == status, self.stdout + self.stderr
        assert "Traceback" not in self.stderr, self.stderr
        return self

    def kill(self):
        self._process.kill()
        self._process.wait()
