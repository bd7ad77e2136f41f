"""On a real local Ray."""

from operator import itemgetter

import pyarrow.parquet as pq
import pytest

from ponos.batch.distributed import cluster
from tests.samples import comment, forum, read_jsonl, write_jsonl


@pytest.fixture(scope="module")
def ray():
    with cluster(None) as running:
        yield running


def test_ray_gives_the_local_results(ray, cli, corpus_of, tmp_path):
    many = [comment(f"extra{n}", f"Reply {n}", "basil0", "p0") for n in range(6)]
    corpus, export = corpus_of(forum(10) + many), tmp_path / "export"
    cli("export", "--corpus", corpus, "--output", tmp_path / "cut")
    assert (
        "--top 0"
        in cli("ray", "label", "--input", tmp_path / "cut", "--output", tmp_path / "x").err
    )

    cli("label", "--corpus", corpus)
    cli("export", "--corpus", corpus, "--output", export, "--top", 0)
    comments = pq.read_table(export).to_pylist()
    assert cli("ray", "label", "--input", export, "--output", tmp_path / "labels").code == 0
    there = {row["id"]: row for row in pq.read_table(tmp_path / "labels").to_pylist()}
    here = [reply for row in comments for reply in row["replies"]]
    assert len(there) == len(here) == 66
    for reply in here:
        assert there[reply["id"]]["label"] == reply["label"]
        # The corpus stores single precision.
        assert there[reply["id"]]["p_negative"] == pytest.approx(reply["p_negative"], abs=1e-6)

    table, local = write_jsonl(tmp_path / "in.jsonl", comments), tmp_path / "local.jsonl"
    cli("score", "--input", table, "--output", local)
    assert cli("ray", "score", "--input", export, "--output", tmp_path / "scores").code == 0
    scores, by_id = pq.read_table(tmp_path / "scores").to_pylist(), itemgetter("id")
    assert sorted(scores, key=by_id) == sorted(read_jsonl(local), key=by_id)


def test_another_folder_is_refused(cli, tmp_path):
    assert (
        "not a Parquet export"
        in cli("ray", "label", "--input", tmp_path, "--output", tmp_path / "out").err
    )
