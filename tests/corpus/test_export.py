import datasets
import pytest

from ponos.corpus.splits import bucket
from tests.samples import forum, post


@pytest.mark.parametrize("file_format", ["parquet", "jsonl"])
def test_datasets_opens_the_export_split_by_thread(cli, labelled_corpus, tmp_path, file_format):
    output = tmp_path / "export"
    counts = cli(
        "export",
        "--corpus",
        labelled_corpus,
        "--output",
        output,
        "--format",
        file_format,
        "--top",
        2,
        "--json",
    ).json
    loaded = datasets.load_dataset(str(output), cache_dir=str(tmp_path / "cache"))
    assert loaded.num_rows == counts
    assert sum(counts.values()) == 80
    assert (
        max(map(bucket, loaded["train"]["thread"]))
        < 80
        <= min(map(bucket, loaded["validation"]["thread"]))
    )

    row = next(row for row in loaded["train"] if "pineapple" in row["text"])
    assert [reply["label"] for reply in row["replies"]] == ["condemnation_comment"] * 2
    assert (row["ponos"], row["labelled_replies"]) == (pytest.approx(2 / 3), 3)


def test_an_unlabelled_corpus_exports_without_label_columns(cli, corpus_of, tmp_path):
    assert cli("export", "--corpus", corpus_of(forum(1)), "--output", tmp_path / "out").code == 0
    (split,) = datasets.load_dataset(
        str(tmp_path / "out"), cache_dir=str(tmp_path / "cache")
    ).values()
    assert split.column_names == [
        "id",
        "thread",
        "text",
        "community",
        "title",
        "post",
        "parent",
        "replies",
        "reply_count",
    ]


def test_an_export_never_overwrites_and_is_never_empty(cli, corpus_of, tmp_path):
    path = corpus_of([post()])
    assert "already exists" in cli("export", "--corpus", path, "--output", tmp_path).err
    assert "nothing to export" in cli("export", "--corpus", path, "--output", tmp_path / "out").err
    assert not (tmp_path / "out").exists()
