"""Runs ponos as a process of its own."""

import re
import subprocess
import sys
from contextlib import contextmanager

PONOS = [sys.executable, "-m", "ponos"]


@contextmanager
def listening(*args):
    """Start a command that serves on a free port; yield its address and its process."""
    command = [*PONOS, *map(str, args), "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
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
