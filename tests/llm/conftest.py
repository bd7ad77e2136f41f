import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import httpx
import pytest
from safetensors.numpy import load_file, save_file

from ponos.llm.bases import SMALL_LLM, resolve
from ponos.predictors.simulator import ADAPTER_FILE
from ponos.resources import STARTER

ROOT = Path(__file__).parents[2]
START_SECONDS = 600


def misnamed_adapter(folder):
    """The starter's adapter under module names that the model does not have."""
    shutil.copytree(STARTER / "simulator", folder)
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


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real vLLM server on loopback, from the environment that `make test-vllm` installs."""
    folder = tmp_path_factory.mktemp("vllm")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [
        *(ROOT / ".venv-vllm/bin/python", "-m", "vllm.entrypoints.openai.api_server"),
        *(
            "--config",
            ROOT / "serving/vllm-cpu.yaml",
            "--model",
            resolve(SMALL_LLM),
            "--port",
            str(port),
        ),
        *(
            "--lora-modules",
            f"starter={STARTER / 'simulator'}",
            f"misnamed={misnamed_adapter(folder / 'misnamed')}",
        ),
    ]
    lines = (ROOT / "serving/vllm-cpu.env").read_text().splitlines()
    environment = os.environ | dict(line.split("=") for line in lines if not line.startswith("#"))
    url, log = f"http://127.0.0.1:{port}", folder / "vllm.log"
    with (
        log.open("w") as output,
        subprocess.Popen(
            command, env=environment, stdout=output, stderr=output, start_new_session=True
        ) as process,
    ):
        try:
            deadline = time.monotonic() + START_SECONDS
            while not is_ready(url):
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()[
                    -4000:
                ]
                time.sleep(1)
            yield url
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # The engine's processes too.
