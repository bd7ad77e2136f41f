"""Fetches the benchmark's files from their authors' repositories, at pinned commits."""

import hashlib
import logging
from pathlib import Path
from urllib.parse import quote

from ponos.datasets.definition import definition
from ponos.errors import InputError, RemoteError
from ponos.support.files import atomic_file
from ponos.support.http import Client

_log = logging.getLogger(__name__)

GITHUB = "https://raw.githubusercontent.com"


def download(folder: Path, mirror: str = GITHUB, *, optional: bool = False) -> dict[str, int]:
    """Fetch what `folder` lacks. A file is kept only if its SHA-256 is the pinned one."""
    counts = {"downloaded": 0, "already_there": 0}
    with Client(mirror) as client:
        for name, source in definition().sets.items():
            if source.optional and not optional:
                continue
            _log.info("%s: %s; licence: %s", name, source.credit, source.licence)
            for file in source.files:
                target = folder / name / file.name
                if target.is_file():
                    if hashlib.sha256(target.read_bytes()).hexdigest() != file.sha256:
                        raise InputError(
                            f"{target} is not the original; move it away to fetch that"
                        )
                    counts["already_there"] += 1
                    continue
                address = f"/{source.repository}/{source.commit}/{quote(file.path)}"
                content = client.request("GET", address).content
                if (found := hashlib.sha256(content).hexdigest()) != file.sha256:
                    raise RemoteError(
                        f"{address} has SHA-256 {found}, not the pinned {file.sha256}"
                    )
                with atomic_file(target) as draft:
                    draft.write_bytes(content)
                counts["downloaded"] += 1
    return counts
