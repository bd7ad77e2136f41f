"""On a real local Ray."""

from contextlib import nullcontext
from operator import itemgetter
from unittest.mock import MagicMock

import pyarrow.parquet as pq
import pytest

import ponos
from ponos.batch import distributed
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


@pytest.mark.parametrize(
    ("task", "method", "runtime", "asked"),
    [
        ("score", "judge", {"base": "big"}, (1, 2)),
        ("label", "auto", {"labeller": "few_shot"}, (1, 2)),
        ("score", "direct", {}, (None, 7)),
        ("score", "judge", {"server": "http://127.0.0.1:1"}, (None, 7)),
        (
            "label",
            "auto",
            {"labeller": "few_shot", "labeller_server": "http://127.0.0.1:1"},
            (None, 7),
        ),
    ],
)
def test_a_worker_asks_for_a_gpu_only_to_run_a_language_model(
    monkeypatch, cli, labelled_corpus, tmp_path, task, method, runtime, asked
):
    cli("export", "--corpus", labelled_corpus, "--output", tmp_path / "export", "--top", 0)
    stand_in = MagicMock()
    stand_in.cluster_resources.return_value = {"CPU": 8.0, "GPU": 2.0}
    monkeypatch.setattr(distributed, "cluster", lambda _: nullcontext(stand_in))
    monkeypatch.setattr(distributed, "_Worker", MagicMock())
    model = ponos.load(**runtime)
    distributed.run_on_ray(task, model, tmp_path / "export", tmp_path / "out", method=method)
    mapped = stand_in.data.read_parquet().select_columns().map_batches.call_args.kwargs
    pool = stand_in.data.ActorPoolStrategy.call_args.kwargs
    assert (mapped["num_gpus"], pool["max_size"]) == asked
