import numpy as np
import pytest

from ponos.corpus.pseudonyms import authors_among
from ponos.corpus.store import Corpus
from ponos.share import removal
from ponos.share.decisions import read_decisions
from ponos.share.features import Features
from ponos.share.removal import RemovalModel
from ponos.share.scrubbing import mask_handles
from ponos.share.wire import publication
from tests.samples import labelled_rows, read_jsonl, write_csv
from tests.share.samples import SUBJECTS, decision_rows

PROBES = ["What a dimwit.", "What a genius."]


def trained(cli, folder, rows, *flags):
    table = write_csv(folder.with_suffix(".csv"), rows)
    result = cli("share", "train", "--input", table, "--output", folder, *flags, "--json")
    return result.json["validation"]


@pytest.mark.parametrize("flags", [[], ["--svm"]])
def test_it_learns_what_moderators_remove(cli, tmp_path, flags):
    scores = trained(cli, tmp_path / "m", decision_rows("chess"), *flags)
    assert scores["macro_f1"] > 0.95 > 0.4 > scores["majority_macro_f1"]
    table = write_csv(tmp_path / "new.csv", [{"text": each} for each in PROBES])
    cli(
        "share",
        "score",
        "--model",
        tmp_path / "m",
        "--input",
        table,
        "--output",
        tmp_path / "o.jsonl",
    )
    insult, praise = read_jsonl(tmp_path / "o.jsonl")
    assert insult["p_removed"] > 0.7 > 0.3 > praise["p_removed"]


def test_learning_in_chunks_comes_near_to_learning_at_once(cli, tmp_path, monkeypatch):
    rows = sorted(decision_rows("chess", 900), key=lambda row: row["removed"])
    trained(cli, tmp_path / "whole", rows)
    monkeypatch.setattr(removal, "CHUNK", 200)
    trained(cli, tmp_path / "parts", rows)
    whole, parts = (
        RemovalModel.load(tmp_path / n).probabilities(PROBES) for n in ("whole", "parts")
    )
    assert parts == pytest.approx(whole, abs=0.05)


def test_a_texts_features_do_not_depend_on_its_batch():
    texts = ["Hi there, u/somebody!", "", "😀" * 700 + " end", "no"]
    together = Features.of(texts).matrix
    assert all((Features.of([t]).matrix != together[[at]]).nnz == 0 for at, t in enumerate(texts))


@pytest.mark.parametrize("kind", ["removal", "direct"])
def test_what_is_published_is_the_same_whatever_the_rare_word_or_name(cli, tmp_path, kind):
    def published(word, name):
        rows = decision_rows("chess") if kind == "removal" else labelled_rows()
        column = "text" if kind == "removal" else "comment"
        for at, row in enumerate(rows):
            if at in (1, 7, 13):
                row[column] = f"{row[column]} {word} here"
            if at % 6 == 5:
                row[column] += f" {name} U/{word} /user/{word} @a.{word} {word}@mail.example"
            row["author"] = f"@{name}@town.example"
        trained(cli, tmp_path / word, rows, "--kind", kind)
        return publication(tmp_path / word)

    assert published("qzjxwkvf", "Zaphod_42") == published("vfkwjxqz", "Trillian7")


def test_a_model_that_was_not_scrubbed_is_never_published(cli, labelled_corpus, tmp_path):
    cli("train", "baseline", "--corpus", labelled_corpus, "--output", tmp_path / "m")
    result = cli("serve", "--share", tmp_path / "m")
    assert (result.code, "cannot be shared" in result.err) == (2, True)


def test_placeholders_and_undecided_comments_are_not_labels(tmp_path):
    cells = [("[removed]", 1), ("a", 1), ("a", 1), ("a", 0), ("b", ""), ("c", 0)]
    found = read_decisions(
        write_csv(tmp_path / "d.csv", [{"body": t, "moderated": r} for t, r in cells])
    )
    assert dict(zip(found.decided, found.removed, strict=True)) == {"a": True, "c": False}
    assert found.texts[-1] == "b"


def test_eval_gives_the_matrix_the_curves_and_the_noise(cli, tmp_path):
    (data := tmp_path / "data").mkdir()
    for subject in SUBJECTS:
        write_csv(data / f"{subject}.csv", decision_rows(subject, 150))
    write_csv(data / "contrary.csv", decision_rows("baking", 150, seed=1, flipped=True))
    found = cli("share", "eval", "--data", data, "--report", tmp_path / "r.html", "--json").json
    assert (
        found["transfer"]["chess"]["draughts"] > 0.9 > 0.1 > found["transfer"]["chess"]["contrary"]
    )
    assert found["tables"]["choice"]["rows"]["oracle"]["P@1"]["value"] == 1
    curve = {name: row["all"]["value"] for name, row in found["tables"]["curve"]["rows"].items()}
    assert curve["blend (the default)"] > 0.95 > curve["the paper's vote"]
    noise = [each["value"] for each in found["tables"]["noise"]["rows"]["own model"].values()]
    assert np.argmin(noise) == 2
    assert found["tables"]["curve"]["rows"]["own model"]["all"]["note"] == (
        f"too few communities: {len(SUBJECTS) + 1}"
    )


def test_a_corpus_knows_its_authors_names_without_holding_them(labelled_corpus):
    with Corpus(labelled_corpus) as corpus:
        assert authors_among(corpus, ["writer_basil3", "pizza", "host"]) == {
            "writer_basil3",
            "host",
        }


def test_one_message_sent_to_many_is_one_comment(tmp_path):
    rows = [
        {"text": f"@user{n} she lives on Elm Road https://a.example/{n}", "removed": 1}
        for n in range(9)
    ]
    assert len(read_decisions(write_csv(tmp_path / "d.csv", rows)).texts) == 1


def test_a_handle_is_masked_without_its_full_stop_and_a_bare_mark_is_kept():
    text = "Ask u/ann, @bo@town.example or cy@town.example. Meet @ 5 @@@."
    assert mask_handles(text) == "Ask @someone, @someone or @someone. Meet @ 5 @@@."
