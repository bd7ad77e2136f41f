"""The study file: one SQLite database with the design, the drawn items and every label."""

import hashlib
import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel

from ponos.audit.design import Design
from ponos.audit.pool import Pool, check_apart
from ponos.audit.strata import Binning, Strata, stratify
from ponos.errors import InputError
from ponos.support.files import atomic_file, sha256_of
from ponos.text.features import Ints

FORMAT_VERSION = 1
REMOVED = -1
_APPLICATION = int.from_bytes(b"pnsA")
_CODE_LETTERS = np.array(list("bcdghkmpqrstvwxz"))  # No spreadsheet makes a number or date of them.

Answer = Literal["yes", "no", "?"]


class Source(BaseModel):
    name: str
    sha256: str
    rows: int

    @classmethod
    def of(cls, pool: Pool) -> Self:
        return cls(name=pool.path.name, sha256=sha256_of(pool.path), rows=len(pool.scores))


class About(BaseModel):
    question: str
    design: Design
    started: date
    visible: Source
    scored_by: str
    removed: Source | None


@dataclass(frozen=True)
class Drawn:
    code: str
    stratum: int
    batch: int
    label: Answer | None
    id: str
    text: str
    parent: str


def start_study(
    path: Path, visible: Pool, design: Design, question: str, removed: Pool | None = None
) -> None:
    """Stratify, set each stratum's reserve aside, and draw the pilot. The pools can then go."""
    check_new(path)
    about = About(
        question=question,
        design=design,
        started=datetime.now(UTC).date(),
        visible=Source.of(visible),
        scored_by=visible.scored_by,
        removed=Source.of(removed) if removed else None,
    )
    random = np.random.default_rng(design.seed)
    # From the pool too, so that another study's sheet is never taken for this one's.
    naming = np.random.default_rng(
        list(hashlib.sha256(about.model_dump_json(exclude={"started"}).encode()).digest())
    )
    parts = [(visible, stratify(visible.scores, design.binning, design.strata), 0)]
    if removed:
        parts.append((removed, stratify(removed.scores, Binning.QUANTILE, 1), REMOVED))

    with atomic_file(path, replace=False) as draft, closing(sqlite3.connect(draft)) as db, db:
        db.executescript(Path(__file__).with_name("schema.sql").read_text("utf-8"))
        db.execute(f"PRAGMA application_id = {_APPLICATION}")
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        db.execute("INSERT INTO study VALUES (?)", [about.model_dump_json()])
        for pool, strata, first in parts:
            pilot = design.removed_labels if first == REMOVED else design.pilot
            reserve = pilot if first == REMOVED else max(pilot, design.reserve)
            numbers = range(first, first + len(strata.sizes))
            columns = (each.tolist() for each in vars(strata).values())
            db.executemany(
                "INSERT INTO strata VALUES (?,?,?,?,?)", zip(numbers, *columns, strict=True)
            )
            rows = _reserves(strata.of(pool.scores), len(numbers), reserve, random)
            places = [
                (n, at) for n, own in zip(numbers, rows, strict=True) for at in range(len(own))
            ]
            items = pool.items(np.concatenate(rows))
            if removed and pool is visible:
                check_apart(items, removed)
            codes = map("".join, naming.choice(_CODE_LETTERS, (len(places), 14)).tolist())
            db.executemany(
                "INSERT INTO items VALUES (?,?,?,?,?,?,?,?, NULL, NULL)",
                (
                    (
                        code,
                        n,
                        at,
                        item.id,
                        item.text,
                        item.parent,
                        item.row,
                        0 if at < pilot else None,
                    )
                    for code, (n, at), item in zip(codes, places, items, strict=True)
                ),
            )


def check_new(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} already exists, and may hold labels; choose another --study")


def _reserves(members: Ints, count: int, most: int, random: np.random.Generator) -> list[Ints]:
    own = (np.flatnonzero(members == each) for each in range(count))
    return [random.choice(rows, min(most, len(rows)), replace=False) for rows in own]


class Study:
    """Every change is one transaction, so a killed command loses nothing that it had accepted."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        if not path.is_file():
            raise InputError(f"{path}: no such study; `ponos audit start` makes one")
        with self._open() as db:
            kind, version = (
                db.execute(f"PRAGMA {n}").fetchone()[0] for n in ("application_id", "user_version")
            )
            if kind != _APPLICATION:
                raise InputError(f"{path}: not a ponos study")
            if version != FORMAT_VERSION:
                raise InputError(
                    f"{path}: study format {version}, but this ponos reads {FORMAT_VERSION}"
                )
            self.about = About.model_validate_json(
                db.execute("SELECT about FROM study").fetchone()[0]
            )
            found = db.execute("SELECT * FROM strata WHERE stratum >= 0 ORDER BY 1").fetchall()
            self.strata = Strata(*map(np.array, list(zip(*found, strict=True))[1:]))

    def drawn(self) -> list[Drawn]:
        """In the order that people see them, which says nothing of their scores."""
        query = """SELECT code, stratum, batch, label, id, text, parent FROM items
            WHERE batch IS NOT NULL ORDER BY batch, code"""
        with self._open() as db:
            return [Drawn(*row) for row in db.execute(query)]

    def room(self) -> Ints:
        """How many of each stratum's reserve are not yet drawn."""
        query = """SELECT sum(batch IS NULL) FROM items WHERE stratum >= 0
            GROUP BY stratum ORDER BY stratum"""
        with self._open() as db:
            return np.array([count for (count,) in db.execute(query)])

    def draw(self, batch: int, counts: Sequence[int]) -> None:
        query = """UPDATE items SET batch = ? WHERE code IN (
            SELECT code FROM items WHERE stratum = ? AND batch IS NULL ORDER BY position LIMIT ?)"""
        with self._open() as db:
            db.execute("BEGIN IMMEDIATE")
            if not db.execute("SELECT 1 FROM items WHERE batch = ?", [batch]).fetchone():
                db.executemany(query, [(batch, at, count) for at, count in enumerate(counts)])

    def record(self, answers: Mapping[str, tuple[Answer, str | None]]) -> None:
        """Each code's label and note."""
        query = "UPDATE items SET label = ?, note = coalesce(?, note) WHERE code = ?"
        with self._open() as db:
            db.executemany(query, [(*answer, code) for code, answer in answers.items()])

    @contextmanager
    def _open(self) -> Iterator[Any]:
        try:
            with self._lock, closing(sqlite3.connect(self.path, timeout=30)) as db, db:
                yield db
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: cannot be used as a study: {error}") from error
