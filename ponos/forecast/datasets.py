"""Two public sets of threads with labelled comments, read from their native files."""

import json
import tarfile
from collections import defaultdict
from pathlib import Path

from ponos.corpus.splits import BENCHMARK_SPLIT, bucket, parse_split
from ponos.datasets.definition import definition
from ponos.datasets.files import files_of, text_rows
from ponos.errors import InputError
from ponos.forecast.threads import Message, Thread
from ponos.manifest import Provenance
from ponos.sources.reddit import bare_id
from ponos.text.cleaning import unescape_reddit

CMV, GUEST = "cmv-adhominem", "guest-misogyny"


def load_threads(folder: Path, name: str, *splits: str) -> list[Thread]:
    (path,) = files_of(folder, name)
    wanted = {each for split in splits for each in parse_split(BENCHMARK_SPLIT)[split]}
    threads = [t for t in (_cmv if name == CMV else _guest)(path) if bucket(t.group) in wanted]
    if not threads:
        raise InputError(f"{path} holds no threads of the {' or '.join(splits)} split")
    return threads


def public_training(folder: Path) -> tuple[list[Thread], Provenance]:
    """The train split of both."""
    names = CMV, GUEST
    credits = [f"{name}, train split ({definition().sets[name].credit})" for name in names]
    threads = [thread for name in names for thread in load_threads(folder, name, "train")]
    return threads, Provenance(training_data=credits, labeller="people")


def _cmv(path: Path) -> list[Thread]:
    """A file is one chain of replies. Those named `_ah_` end in an attack."""
    threads = []
    try:
        with tarfile.open(path) as archive:
            for member in archive:
                name = Path(member.name)
                if name.suffix == ".json" and (file := archive.extractfile(member)):
                    records = [json.loads(line) for line in file]
                    messages = [
                        _message(
                            each["body"],
                            "_ah_" in name.name and each is records[-1],
                            *(
                                each[key]
                                for key in ("author_name", "created_utc", "id", "parent_id")
                            ),
                        )
                        for each in records
                    ]
                    threads.append(
                        Thread(
                            name.stem, messages, "changemyview", records[0]["link_id"], is_cut=True
                        )
                    )
    except (tarfile.TarError, EOFError, KeyError, ValueError) as error:
        raise InputError(f"{path}: not the original archive: {error!r}") from error
    return sorted(threads, key=lambda each: each.id)


def _guest(path: Path) -> list[Thread]:
    """An entry has a row for each of its labels, and is hostile if any says misogynistic."""
    fields = "author", "entry_utc", "entry_id", "parent_id"
    entries: dict[str, dict[str, Message]] = defaultdict(dict)
    communities = {}
    for row in text_rows(path, ("link_id", "subreddit", "body", "level_1", *fields)):
        own, communities[row["link_id"]] = entries[row["link_id"]], row["subreddit"]
        is_hostile = row["level_1"] == "Misogynistic"
        if is_hostile or row["entry_id"] not in own:
            own[row["entry_id"]] = _message(row["body"], is_hostile, *(row[key] for key in fields))
    return [Thread.of(id_, list(own.values()), communities[id_]) for id_, own in entries.items()]


def _message(text: str, hostile: bool, *fields: str) -> Message:
    author, created, id_, parent = fields
    name = None if author in (None, "", "[deleted]", "None") else author
    return Message(unescape_reddit(text), hostile, name, float(created), id_, bare_id(parent or ""))
