"""What networks made of comments, kept on disk so that no comment is read twice."""

import hashlib
import json
import shutil
from collections.abc import Collection, Sequence
from dataclasses import astuple
from pathlib import Path

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save

from ponos.predictors.adapted import Encoded, Encoder
from ponos.records import Comment
from ponos.support.arrays import Floats
from ponos.support.chunks import batched
from ponos.support.files import atomic_file
from ponos.support.progress import progress

_COMMENTS_A_FILE = 512


class Encodings:
    """A comment is found by a hash of its text and context, so one that changes is read anew."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._shelves: dict[str, _Shelf] = {}

    def of(self, encoder: Encoder, comments: Sequence[Comment]) -> Encoded:
        name = encoder.manifest.fingerprint
        shelf = self._shelves[name] = self._shelves.get(name) or _Shelf(self._folder / name)
        keys = list(map(_key, comments))
        shelf.wanted.update(keys)
        missing = {k: each for k, each in zip(keys, comments, strict=True) if k not in shelf.rows}
        with progress("Reading comments", len(missing)) as advance:
            for batch in batched(missing, _COMMENTS_A_FILE):
                found = encoder.encode([missing[key] for key in batch])
                shelf.add(batch, np.column_stack([found.margins, found.features]))
                advance(len(batch))
        rows = np.array([shelf.rows[key] for key in keys])
        return Encoded(rows[:, 0].astype(float), rows[:, 1:])

    def keep_only_what_was_asked(self) -> None:
        """An encoding gives away much of its text, so it must not outlast that."""
        for path in self._folder.glob("*"):
            if shelf := self._shelves.get(path.name):
                shelf.prune()
            else:
                shutil.rmtree(path)


class _Shelf:
    """One network's rows: the log-odds, then the features."""

    def __init__(self, folder: Path) -> None:
        self.rows: dict[bytes, Floats] = {}
        self.wanted: set[bytes] = set()
        self._folder, self._keys_in = folder, dict[Path, Collection[bytes]]()
        for path in folder.glob("*"):
            try:
                tensors = load_file(path)
            except (SafetensorError, OSError):  # What a killed run left; it is read again.
                shutil.rmtree(path) if path.is_dir() else path.unlink()
            else:
                self._hold(path, [each.tobytes() for each in tensors["keys"]], tensors["rows"])

    def add(self, keys: Sequence[bytes], rows: Floats) -> None:
        joined, rows = b"".join(keys), rows.astype(np.float32)
        path = self._folder / f"{hashlib.sha256(joined).hexdigest()[:16]}.safetensors"
        table = np.frombuffer(joined, np.uint8).reshape(len(keys), -1)
        with atomic_file(path) as draft:
            draft.write_bytes(save({"keys": table, "rows": rows}))
        self._hold(path, keys, rows)

    def prune(self) -> None:
        for path, keys in list(self._keys_in.items()):
            if len(kept := [key for key in keys if key in self.wanted]) < len(keys):
                path.unlink()
                del self._keys_in[path]
                if kept:
                    self.add(kept, np.array([self.rows[key] for key in kept]))

    def _hold(self, path: Path, keys: Sequence[bytes], rows: Floats) -> None:
        self.rows.update(zip(keys, rows, strict=True))
        self._keys_in[path] = keys


def _key(comment: Comment) -> bytes:
    return hashlib.sha256(json.dumps(astuple(comment)).encode()).digest()[:16]
