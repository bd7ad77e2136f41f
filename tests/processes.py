"""Runs ponos as a process of its own."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager

PONOS = [sys.executable, "-m", "ponos"]


@contextmanager
def listening(*args, command=PONOS, **environment):
    """Start a command that serves on a free port; yield its address and its process."""
    command = [*command, *map(str, args), "--port", "0"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env=os.environ | environment
    ) as process:
        try:
            said = ""
            for line in process.stderr:
                said += line
                if found := re.search(r"Listening on (\S+)", line):
                    break
            else:
                raise AssertionError(f"it did not start: {said}")
            yield found[1], process
        finally:
            process.kill()


def run_python(code, *args):
    command = [sys.executable, "-c", code, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def run_online(*args):
    """For a command that may fetch from Hugging Face, whose client reads its settings once."""
    online = {name: value for name, value in os.environ.items() if name != "HF_HUB_OFFLINE"}
    command = [*PONOS, *map(str, args)]
    done = subprocess.run(command, env=online, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout
