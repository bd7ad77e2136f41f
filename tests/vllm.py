"""A real vLLM server on loopback, from the environment that `make test-vllm` installs."""

import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import httpx
from safetensors.numpy import load_file, save_file

from ponos.llm.bases import SMALL_LLM, resolve
from ponos.predictors.simulator import ADAPTER_FILE
from ponos.support.resources import SMOLLM2_SIMULATOR

ROOT = Path(__file__).parents[1]
START_SECONDS = 600


def misnamed_adapter(folder):
    """The adapter under module names that the model does not have."""
    shutil.copytree(SMOLLM2_SIMULATOR, folder)
    weights = load_file(folder / ADAPTER_FILE)
    save_file(
        {name.replace(".layers.", ".blocks."): each for name, each in weights.items()},
        folder / ADAPTER_FILE,
    )
    return folder


def is_ready(url):
    try:
        return httpx.get(f"{url}/health").is_success
    except httpx.TransportError:
        return False


class Vllm:
    """It can be killed, and started again on the same port. It serves adapters, or `merged`."""

    def __init__(self, folder, merged=None):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        self.url, self._log = f"http://127.0.0.1:{self._port}", folder / "vllm.log"
        if merged:
            self._flags = ["--config", ROOT / "serving/vllm-cpu-merged.yaml", "--model", merged]
        else:
            misnamed = misnamed_adapter(folder / "misnamed")
            self._flags = [
                "--config",
                ROOT / "serving/vllm-cpu.yaml",
                "--model",
                resolve(SMALL_LLM),
            ]
            self._flags += [
                "--lora-modules",
                f"starter={SMOLLM2_SIMULATOR}",
                f"misnamed={misnamed}",
            ]
        self._process = None

    def start(self):
        if self._process:
            return
        command = [ROOT / ".venv-vllm/bin/python", "-m", "vllm.entrypoints.openai.api_server"]
        command += ["--port", str(self._port), *self._flags]
        lines = (ROOT / "serving/vllm-cpu.env").read_text().splitlines()
        settings = dict(line.split("=") for line in lines if not line.startswith("#"))
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                command, env=os.environ | settings, stdout=log, stderr=log, start_new_session=True
            )
        deadline = time.monotonic() + START_SECONDS
        while not is_ready(self.url):
            is_starting = self._process.poll() is None and time.monotonic() < deadline
            assert is_starting, self._log.read_text()[-4000:]
            time.sleep(1)

    def kill(self):
        if self._process:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)  # The engine's processes too.
            self._process.wait()
            self._process = None
