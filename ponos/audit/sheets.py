"""The spreadsheets that people fill in. They show no score and no stratum."""

import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ponos.audit.study import Answer, Drawn, Study
from ponos.errors import InputError
from ponos.tables import Column, ReadOptions, cells, check_output, read_table, write_table

_ANSWERS: dict[str, Answer] = {
    **dict.fromkeys(
        ("yes", "y", "1", "1.0", "true", "wahr", "ja", "vrai", "oui", "sí", "si"), "yes"
    ),
    **dict.fromkeys(("no", "n", "0", "0.0", "false", "falsch", "nein", "faux", "non"), "no"),
    **dict.fromkeys(
        ("?", "??", "???", "unsure", "unclear", "maybe", "y?", "n?", "yes?", "no?"), "?"
    ),
}


def answer(cell: object, _: ReadOptions) -> Answer:
    if (word := str(cell).strip().lower().rstrip(".")) not in _ANSWERS:
        raise ValueError(f"{cell!r:.60} is not yes, no or ?")
    return _ANSWERS[word]


LABEL = Column("label", answer, required=True, blank_ok=True, aliases=("answer",))
_COLUMNS = (
    Column("item", cells.identifier, required=True),
    LABEL,
    Column("note", cells.text, aliases=("notes",)),
)


@dataclass
class Intake:
    """`blank` rows stay open, and come again in the next sheet."""

    new: int = 0
    unchanged: int = 0
    changed: int = 0
    blank: int = 0


def check_sheet(path: Path, study: Study) -> None:
    """Refuse to write over anything but a sheet whose every answer the study has."""
    check_output(path, study.path)
    if not path.exists():
        return
    known = {each.code: each.label for each in study.drawn()}
    try:
        rows = list(read_table(path, _COLUMNS))
        is_spent = all(r["item"] in known and r["label"] in (None, known[r["item"]]) for r in rows)
    except InputError:
        is_spent = False
    if not is_spent:
        raise InputError(
            f"{path} holds something that the study lacks: give it as --input, or name another"
        )


def write_sheet(path: Path, items: Sequence[Drawn]) -> None:
    """A sheet that is there is kept under a number: people write in more than `label`."""
    if path.exists():
        names = (path.with_stem(f"{path.stem}.{number}") for number in count(1))
        shutil.copy2(path, next(each for each in names if not each.exists()))
    shown = [name for name in ("id", "parent", "text") if any(getattr(e, name) for e in items)]
    rows = ({"item": each.code} | {name: getattr(each, name) for name in shown} for each in items)
    write_table(path, dict.fromkeys(["item", *shown, "label", "note"], str), rows)


def take_back(
    study: Study, paths: Iterable[Path], options: ReadOptions | None = None, *, revise: bool = False
) -> Intake:
    """All of the sheets' answers, or none. Only with `revise` may a yes or a no change."""
    known, intake = {each.code: each.label for each in study.drawn()}, Intake()
    answers: dict[str, tuple[Answer, str | None]] = {}
    for row in (row for path in paths for row in read_table(path, _COLUMNS, options)):
        code, label = row["item"].lower(), row["label"]
        if code not in known:
            raise row.error(f"{row['item']!r} is not an item that {study.path.name} has drawn")
        earlier = answers[code][0] if code in answers else known[code]
        if label is None:
            intake.blank += 1
        elif earlier in (None, label) or (label == "?" and not revise):
            intake.new += earlier is None
            intake.unchanged += earlier is not None
            answers[code] = earlier or label, row["note"]
        elif earlier == "?" or (revise and code not in answers):
            intake.changed += 1
            answers[code] = label, row["note"]
        else:
            hint = "the sheets disagree" if code in answers else "pass --revise to change it"
            raise row.error(f"{code} is {label} here, and was {earlier} before; {hint}")
    study.record(answers)
    return intake
