import re

import pytest

from ponos import Comment, InputError
from ponos.datasets import judgements
from ponos.datasets.definition import definition
from ponos.datasets.texts import key_of
from ponos.support.resources import bundled
from tests.samples import write_csv, write_jsonl

KEYED = ["reception.tsv", "reactions-train.tsv", "reactions-dev.tsv"]


@pytest.mark.parametrize("name", KEYED)
def test_only_keys_are_kept_of_texts_that_can_be_downloaded(name):
    rows = list(judgements._rows(name))
    texts = {row.get(column, "") for row in rows for column in judgements._TEXT_COLUMNS}
    assert all(re.fullmatch("([0-9a-f]{12})?", each) for each in texts)
    assert {row["source"] for row in rows} <= {each.split("/")[0] for each in definition().sets}


def test_a_judgement_finds_its_text_however_it_was_saved(tmp_path, monkeypatch, caplog):
    for folder in ("table", "tree"):
        (tmp_path / folder).mkdir()
    write_csv(tmp_path / "table/a.csv", [{"n": 1, "body": "Salt &amp;\npepper."}])
    write_jsonl(tmp_path / "tree/a.json", [{"kids": [{"said": "Vinegar."}]}])
    rows = [
        f"{source}\ttea\t\t\t\t{key_of(text)}\t7\n"
        for source, text in [("table", "Salt & pepper."), ("tree", "Vinegar."), ("tree", "Gone.")]
    ]
    header = bundled("training/judgements/reception.tsv").read_text("utf-8").partition("\n")[0]
    (tmp_path / "own.tsv").write_text(f"{header}\n{''.join(rows)}")
    monkeypatch.setattr(judgements, "bundled", lambda _: tmp_path / "own.tsv")
    assert judgements.Judgements(tmp_path).ratings() == [
        judgements.Rated(Comment(text, "tea"), 7) for text in ("Salt &\npepper.", "Vinegar.")
    ]
    assert "lacks the texts of 1 rows" in caplog.text
    with pytest.raises(InputError, match="ponos download"):
        judgements.Judgements(tmp_path / "empty").ratings()


def test_every_written_comment_has_a_rating_for_each_audience():
    for contrast in judgements.contrasts():
        for each in contrast.comments:
            assert len(each.ratings) == len(contrast.audiences)
            assert set(each.ratings) <= set(range(10))
