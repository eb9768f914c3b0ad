"""Real processes, and ways to kill them at a chosen step."""

import itertools
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
PATIENCE_S = 180
ON_WINDOWS = sys.platform == "win32"
KILLED = 9 if ON_WINDOWS else -9  # the status of a process that got SIGKILL, or Windows' nearest to it


def wait_for(condition, explain=lambda: ""):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, f"It never happened. {explain()}"
        time.sleep(0.05)
    return found


class Process:
    def __init__(self, words, folder):
        self._paths = [folder / "stdout", folder / "stderr"]
        folder.mkdir(parents=True)
        with self._paths[0].open("wb") as stdout, self._paths[1].open("wb") as stderr:
            self.popen = subprocess.Popen(
                [sys.executable, *map(str, words)], stdout=stdout, stderr=stderr, cwd=ROOT
            )

    @property
    def stdout(self):
        return self._paths[0].read_text(encoding="utf-8", errors="replace")

    @property
    def stderr(self):
        return self._paths[1].read_text(encoding="utf-8", errors="replace")

    def says(self, words, times=1):
        def has_said():
            ended = self.popen.poll() is not None
            said = (self.stdout + self.stderr).count(words) >= times
            assert said or not ended, f"It ended without saying {words!r}: {self.stdout}{self.stderr}"
            return said

        wait_for(has_said, lambda: self.stdout + self.stderr)

    def status(self):
        return self.popen.wait(PATIENCE_S)


class Processes:
    def __init__(self, folder):
        self._folder, self.started = folder, []

    def python(self, *words):
        self.started.append(Process(words, self._folder / f"process-{len(self.started)}"))
        return self.started[-1]

    def brakeline(self, *words, first="pass"):
        """`first` is Python that runs before the command, and may use this module's names."""
        lines = (f"from {__name__} import *", first, "from pipelines.process import run", "run()")
        return self.python("-c", "\n".join(lines), *words)


@contextmanager
def processes_in(folder):
    processes = Processes(folder)
    try:
        yield processes
    finally:
        for process in processes.started:
            process.popen.kill()
            process.popen.wait()


def _die():
    os.kill(os.getpid(), KILLED if ON_WINDOWS else signal.SIGKILL)


def die_before_renaming_to(part, count=1, only_if_absent=None):
    """Kill this process as it is about to put its `count`th file whose path holds `part` in place."""
    seen = itertools.count(1)

    def hook(event, arguments):
        if event == "os.rename" and part in str(arguments[1]) and next(seen) == count:
            if only_if_absent:
                if Path(only_if_absent).exists():
                    return
                Path(only_if_absent).touch()
            _die()

    sys.addaudithook(hook)


def die_at_step(count):
    """Kill this process before the `count`th thing that it does to a disk."""
    steps = itertools.count(1)
    events = {"open", "os.rename", "os.symlink", "os.mkdir", "os.remove", "os.rmdir", "fcntl.flock"}
    if ON_WINDOWS:  # there each victim is a new process, so only the steps that a reader could see are tried
        events = {"os.rename"}

    def hook(event, _):
        if event in events and next(steps) == count:
            _die()

    sys.addaudithook(hook)
