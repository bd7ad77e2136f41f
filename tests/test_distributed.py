"""On a real local Ray."""

from operator import itemgetter

import pyarrow.parquet as pq
import pytest

from ponos.distributed import cluster
from tests.samples import read_jsonl, write_jsonl


@pytest.fixture(scope="module")
def ray():
    with cluster(None) as running:
        yield running


def test_ray_gives_the_local_results(ray, cli, labelled_corpus, tmp_path):
    export = tmp_path / "export"
    cli("export", "--corpus", labelled_corpus, "--output", export)
    comments = pq.read_table(export).to_pylist()
    pairs = [
        {"id": r["id"], "comment_id": row["id"], "comment": row["text"], "reply": r["text"]}
        for row in comments
        for r in row["replies"]
    ]

    for task, rows in (("score", comments), ("label", pairs)):
        cli(
            task,
            "--input",
            write_jsonl(tmp_path / "in.jsonl", rows),
            "--output",
            tmp_path / "local.jsonl",
        )
        assert cli("ray", task, "--input", export, "--output", tmp_path / task).code == 0
        there, here = (
            pq.read_table(tmp_path / task).to_pylist(),
            read_jsonl(tmp_path / "local.jsonl"),
        )
        assert len(there) == len(rows)
        assert sorted(there, key=itemgetter("id")) == sorted(here, key=itemgetter("id"))


def test_another_folder_is_refused(cli, tmp_path):
    assert (
        "not a Parquet export"
        in cli("ray", "label", "--input", tmp_path, "--output", tmp_path / "out").err
    )
