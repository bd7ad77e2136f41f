import signal

import pytest

from ponos.corpus.store import Corpus
from tests.processes import run_python
from tests.samples import comment, forum, post, write_jsonl

TABLES = ("posts", "comments", "images", "labels", "erased", "checkpoints")


def contents(path):
    with Corpus(path) as corpus:
        return {table: list(corpus.stream(f"FROM {table} ORDER BY ALL")) for table in TABLES}


def test_importing_twice_changes_nothing(corpus_of):
    records = [*forum(3), post("pic", url="https://img.example/a.png"), comment("x", "[deleted]")]
    first = contents(corpus_of(records))
    assert contents(corpus_of(records)) == first
    assert len(first["comments"]) == 24


def test_every_row_is_added_or_counted_by_reason(cli, tmp_path):
    records = [
        post(),
        comment("a"),
        comment("a"),
        comment("a", thread="p2"),
        comment("b", "[deleted]"),
        comment("c", "Was here", _meta={"was_deleted_later": True}),
        comment("d", "[removed]"),
        comment("e", " "),
        comment("f", parent="f"),
    ]
    dump = write_jsonl(tmp_path / "dump.jsonl", records)
    assert cli("import", dump, "--corpus", tmp_path / "c.duckdb", "--json").json == {
        "posts": 1,
        "comments": 1,
        "linked": 0,
        "lost_parents": 0,
        "usable_replies": 0,
        "read": [
            {
                "files": [str(dump)],
                "format": "Reddit dump",
                "columns": {},
                "unused": {},
                "notes": [],
            }
        ],
        "added": {"posts": 1, "comments": 1},
        "skipped": {
            "duplicate": 1,
            "id taken": 1,
            "deleted": 2,
            "removed": 1,
            "empty text": 1,
            "its own parent": 1,
        },
    }


@pytest.mark.parametrize("order", [1, -1])
def test_a_deletion_and_a_later_score_win_in_either_order(corpus_of, order):
    earlier = [post(), comment("a", "Regrettable"), comment("b", score=1, retrieved_on=10)]
    later = [
        post(selftext="[deleted]"),
        comment("a", "[deleted]"),
        comment("b", score=8, retrieved_on=20),
    ]
    for snapshot in [earlier, later][::order]:
        path = corpus_of(snapshot)
    with Corpus(path) as corpus:
        assert list(corpus.stream("SELECT id, score FROM comments")) == [("b", 8)]
        assert list(corpus.stream("SELECT title, text FROM posts")) == [("Best soup?", "")]
    assert b"Regrettable" not in path.read_bytes()


KILLED_IN_THE_THIRD_BATCH = """
import os, signal
from ponos.cli.app import main
from ponos.corpus import ingest
from ponos.sources import pushshift

ingest.BATCH_ROWS, pushshift._BLOCK_BYTES = 50, 2000
write, batches = ingest.write_batch, []

def write_then_die(*arguments):
    write(*arguments)
    batches.append(1)
    if len(batches) == 3:
        os.kill(os.getpid(), signal.SIGKILL)

ingest.write_batch = write_then_die
main()
"""


def test_a_killed_import_keeps_what_it_committed_and_resumes(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("PONOS_AUTHOR_KEY", "the same for both")
    dump, path, unbroken = (
        write_jsonl(tmp_path / "dump.jsonl", forum()),
        tmp_path / "c.duckdb",
        tmp_path / "whole.duckdb",
    )
    killed = run_python(KILLED_IN_THE_THIRD_BATCH, "import", dump, "--corpus", path)
    assert killed.returncode == -signal.SIGKILL
    with Corpus(path) as corpus:
        assert sum(corpus.counts().values()) == 100

    resumed = cli("import", dump, "--corpus", path, "--json")
    assert "resuming after line" in resumed.err
    assert resumed.json["skipped"].get("duplicate", 0) < 20
    cli("import", dump, "--corpus", unbroken)
    assert contents(path) == contents(unbroken)


def test_importing_a_dump_loads_no_numerical_library(tmp_path):
    script = """
import atexit, sys
from ponos.cli.app import main

atexit.register(lambda: print(sorted({"numpy", "pandas", "pyarrow"} & sys.modules.keys())))
main()
"""
    dump = write_jsonl(tmp_path / "dump.jsonl", forum())
    done = run_python(script, "import", dump, "--corpus", tmp_path / "c.duckdb")
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "[]")
