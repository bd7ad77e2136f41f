"""The folder of `ponos learn`: a model that can be handed on, and users' text that cannot."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ponos.errors import InputError, PonosError
from ponos.manifest import FILE_NAME, Manifest
from ponos.model.parts import INNER_BUNDLE
from ponos.support.files import atomic_file, remove_scratch, restore_folder

_MARK = "learn"
_PRIVATE = "private"


@dataclass(frozen=True)
class Folder:
    """Its manifest marks it as ours, and lets it be served as the `model` inside it."""

    root: Path

    @classmethod
    def around(cls, corpus: Path) -> Self | None:
        """The folder that `corpus` belongs to, if any."""
        folder = cls(corpus.resolve().parent.parent)
        return folder if folder.corpus == corpus.resolve() and folder.is_ours else None

    @property
    def model(self) -> Path:
        return self.root / INNER_BUNDLE

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def private(self) -> Path:
        return self.root / _PRIVATE

    @property
    def corpus(self) -> Path:
        return self.private / "corpus.duckdb"

    @property
    def encodings(self) -> Path:
        return self.private / "encodings"

    @property
    def drafts(self) -> Path:
        """Models that wait for the verdict."""
        return self.private / "drafts"

    @property
    def is_ours(self) -> bool:
        return (self.root / FILE_NAME).is_file() and _MARK in Manifest.read(self.root).settings

    @property
    def labeller(self) -> str | None:
        """The one that was last asked for, so that a rerun does not label everything anew."""
        chosen: str | None = Manifest.read(self.root).settings[_MARK]["labeller"]
        return chosen

    def has_made(self, path: Path) -> bool:
        """The folder may lie inside an export's, and must not be read as part of that."""
        made = self.model, self.private, self.report, self.root / FILE_NAME
        return any(path.resolve().is_relative_to(each.resolve()) for each in made)

    def choose_labeller(self, labeller: str | None) -> None:
        manifest = Manifest(kind="bundle", settings={_MARK: {"labeller": labeller}})
        with atomic_file(self.root / FILE_NAME) as draft:
            draft.write_text(manifest.model_dump_json(indent=2) + "\n", encoding="utf-8")

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other runs out. A first run that fails with no corpus leaves nothing behind."""
        from filelock import FileLock, Timeout

        existed, lock_file = self.root.exists(), self.root / ".learn.lock"
        self._check_free()
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            lock = FileLock(lock_file).acquire(blocking=False)
        except Timeout:
            raise PonosError(f"another `ponos learn` is writing {self.root}") from None
        except OSError as error:
            raise InputError(f"{self.root}: cannot write there: {error.strerror}") from error
        with lock:
            if is_new := not self.is_ours:
                self.choose_labeller(None)
            self.private.mkdir(mode=0o700, exist_ok=True)
            restore_folder(self.model)
            for each in (self.model, self.report, self.root / FILE_NAME):
                remove_scratch(each)
            try:
                yield
            finally:
                if is_new and not self.corpus.exists():
                    shutil.rmtree(self.private if existed else self.root)
                    for each in (self.root / FILE_NAME, lock_file):
                        each.unlink(missing_ok=True)

    def remove_what_quotes(self) -> None:
        """After an erasure: all that was made from the corpus's texts, but for the model."""
        self.report.unlink(missing_ok=True)
        remove_scratch(self.report)
        for each in (self.encodings, self.drafts):
            shutil.rmtree(each, ignore_errors=True)

    def _check_free(self) -> None:
        if not self.root.exists() or self.is_ours:
            return
        if not self.root.is_dir() or any(not e.name.startswith(".") for e in self.root.iterdir()):
            raise InputError(
                f"{self.root} exists, and `ponos learn` did not make it: choose another output"
            )
