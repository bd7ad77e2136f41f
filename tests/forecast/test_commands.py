import shutil

import pytest
from scipy.special import expit, logit

from ponos import InputError
from ponos.corpus.labelling import label_corpus
from ponos.corpus.store import Corpus
from ponos.forecast.forecaster import Forecaster
from ponos.forecast.threads import Message, Thread
from ponos.forecast.training import Scorers, train_forecaster
from ponos.manifest import Provenance
from tests.forecast.samples import CALM, OMEN, thread_rows
from tests.samples import KnowingLabeller, forum, read_jsonl, write_csv


def live(**threads):
    return [{"thread_id": id_, "text": text} for id_, texts in threads.items() for text in texts]


def test_a_trained_forecaster_ranks_explains_and_is_calibrated(cli, tmp_path):
    table = write_csv(tmp_path / "train.csv", thread_rows())
    assert cli("forecast", "train", "--input", table, "--output", tmp_path / "m").code == 0
    rows = live(
        calm=CALM[:2],
        opening=CALM[:1],
        heated=[CALM[0], OMEN[0]],
        mild=[CALM[0], OMEN[0], CALM[1], "Shut up, you fool."],
        grim=[CALM[0], OMEN[0], CALM[1], "Shut up, you clown."],
    )
    flags = "--input", write_csv(tmp_path / "live.csv", rows), "--output", tmp_path / "out.jsonl"
    result = cli("forecast", "rank", "--model", tmp_path / "m", *flags)
    ranked = {row["thread_id"]: row for row in read_jsonl(tmp_path / "out.jsonl")}
    assert (
        next(iter(ranked)) == "heated" and ranked["grim"]["presence"] > ranked["calm"]["presence"]
    )
    assert ranked["heated"]["presence"] > 0.9 > 0.3 > ranked["calm"]["presence"]
    assert ranked["opening"]["presence"] == pytest.approx(2 / 3, abs=0.2)
    assert ranked["grim"]["intensity"] > 0.6 > 0.3 > ranked["mild"]["intensity"]
    assert "referee" in ranked["heated"]["reasons"]
    assert "'previous post' is left out: there is no author or created" in result.err


def test_a_task_that_the_data_cannot_teach_is_null_with_the_reason(cli, tmp_path):
    table = write_csv(tmp_path / "train.csv", thread_rows())
    cli("forecast", "train", "--input", table, "--output", tmp_path / "m", "--intensity", 10)
    first = cli("forecast", "rank", "--input", table, "--model", tmp_path / "m", "--json")
    first = first.json["threads"][0]
    assert (first["intensity"], first["presence"] > 0.5) == (None, True)
    assert "10 or more hostile comments: it happens in 0 threads" in first["notes"][0]


@pytest.mark.parametrize(
    ("rows", "flags", "cause"),
    [
        (thread_rows(9), [], "10 of each are needed"),
        ([row | {"hostile": "?"} for row in thread_rows(1)], [], "row 2: hostile"),
        ([row | {"created": ""} for row in thread_rows()], ["--lead-hours", 1], "`created`"),
    ],
)
def test_data_that_teaches_nothing_is_refused(cli, tmp_path, rows, flags, cause):
    table = write_csv(tmp_path / "train.csv", rows)
    result = cli("forecast", "train", "--input", table, "--output", tmp_path / "m", *flags)
    assert (result.code, cause in result.err, (tmp_path / "m").exists()) == (2, True, False)


def test_a_corpus_teaches_by_its_labeller_and_says_so(cli, corpus_of, tmp_path):
    records = [
        e for e in forum(40) if not (e["id"].startswith("pine") and e["link_id"][-1] in "02468")
    ]
    with Corpus(path := corpus_of(records), "write") as corpus:
        label_corpus(corpus, KnowingLabeller())
    assert cli("forecast", "train", "--corpus", path, "--output", tmp_path / "m").code == 0
    assert Forecaster(tmp_path / "m").manifest.labeller == "model-labelled by knowing:1"
    erased = cli("forget", "--corpus", path, "--thread", "p1", "--json").json
    assert erased["models"] == [str(tmp_path / "m")]


def test_with_the_starter_a_new_reply_changes_the_forecast():
    opening = Message("I think that taxes on petrol should rise.")
    replies = {
        "kind": "That is a fair point, though it would be hard on people in the country.",
        "sharp": "Are you serious? You clearly have no idea what you're talking about.",
    }
    threads = [Thread(id_, [opening, Message(text)]) for id_, text in replies.items()]
    sharp, kind = Forecaster().rank(threads)
    assert (sharp.thread_id, sharp.presence > kind.presence + 0.2) == ("sharp", True)


def test_eval_gives_the_papers_tables_and_its_plot(cli, tmp_path):
    table, page = write_csv(tmp_path / "t.csv", thread_rows(45)), tmp_path / "r.html"
    flags = "--input", table, "--draws", 5, "--report", page, "--json"
    tables = cli("forecast", "eval", *flags).json["tables"]
    rows = tables["t.csv/tasks"]["rows"]
    ahead = {name: cell["value"] for name, cell in rows["presence, 1 h ahead"].items()}
    assert (ahead["yes"], ahead["no"], ahead["all groups"] > 0.95) == (15, 15, True)
    assert rows["presence, 5 h ahead"].keys() == {"yes", "no"}
    ablation = tables["t.csv/presence, 2 calm seen"]["rows"]
    assert ablation["unigrams + trend"].keys() == {"auc", "f1", "precision", "recall"}
    assert page.read_text("utf-8").count("<picture>") == 1


def test_a_forecast_does_not_depend_on_the_columns_of_other_threads():
    plain, blank = Thread("a", [Message("Nice bread.")]), Thread("c", [Message(" ")])
    rich = Thread("b", [Message("Hi", author="x", created=1)], "baking")
    together = {each.thread_id: each for each in Forecaster().rank([rich, plain, blank])}
    assert together["a"].presence == pytest.approx(Forecaster().rank([plain])[0].presence)
    assert (together["c"].presence, together["c"].notes) == (None, ("it has no text",))


def test_hostility_that_has_happened_counts_however_long_ago():
    abuse = [Message("Fuck you, you stupid idiot. You are a moron and an asshole.")] * 8
    (found,) = Forecaster().rank([Thread("a", [Message("Hi"), *abuse, *[Message("Nice.")] * 60])])
    assert found.hostile_now > 0.5 and found.intensity > 0.9


def test_a_base_rate_takes_the_place_of_the_training_threads_own(cli, tmp_path):
    table = write_csv(tmp_path / "live.csv", live(a=CALM, b=OMEN))
    assumed, given = (
        cli("forecast", "rank", "--input", table, "--json", *flags)
        for flags in ([], ["--base-rate", "5%"])
    )
    for before, after in zip(assumed.json["threads"], given.json["threads"], strict=True):
        evidence = logit(before["presence"]) - logit(before["base_rate"])
        assert after["presence"] == pytest.approx(expit(logit(0.05) + evidence))
        assert (after["base_rate"], after["intensity"]) == (0.05, before["intensity"])
    assert f"assumes that {before['base_rate']:.0%} of threads turn hostile" in assumed.err
    assert "assumes" not in given.err


@pytest.mark.parametrize("rate", ["0", "5", "100%", "nan", "few"])
def test_a_base_rate_that_is_no_share_is_refused(cli, tmp_path, rate):
    table = write_csv(tmp_path / "live.csv", live(a=CALM))
    result = cli("forecast", "rank", "--input", table, "--base-rate", rate)
    assert result.code == 2 and ("between 0 and 1" in result.err or "not a share" in result.err)


def test_a_communitys_level_counts_only_if_it_was_learnt_and_no_base_rate_is_given(tmp_path):
    threads = [
        Thread(f"t{n}", [Message(CALM[0]), Message(OMEN[n % 2], community == "pit")], community)
        for n, community in enumerate(["pit", "garden", "garden"] * 20)
    ]
    # The network would read each name too, as an audience.
    train_forecaster(threads, tmp_path / "m", Provenance(), scorers=Scorers(network=False))
    forecaster = Forecaster(tmp_path / "m")

    def presence(community, base_rate=None):
        thread = Thread("a", [Message(CALM[0])], community)
        return forecaster.rank([thread], base_rate=base_rate)[0].presence

    assert presence("pit") > 0.9 > 0.1 > presence("garden")
    assert presence("elsewhere") == pytest.approx(presence(""), abs=0.15)
    assert presence("pit", 0.01) < 0.05


def test_a_base_rate_moves_no_intensity_and_an_unknown_community_is_named():
    forecaster, messages = Forecaster(), [Message("You are wrong about this."), Message(CALM[0])]
    known = Thread("a", messages, forecaster.manifest.communities[0])
    unknown = Thread("b", messages, "nowhere_known")
    usual, rare = (forecaster.rank([known], base_rate=rate)[0] for rate in (None, 0.01))
    assert rare.intensity == usual.intensity and rare.presence < usual.presence
    for rate in (None, 0.01):
        assert not any("no level" in each for each in forecaster.notices([known], rate))
        [notice] = [
            each for each in forecaster.notices([known, unknown], rate) if "no level" in each
        ]
        assert notice.endswith("for 'nowhere_known'")


def test_with_the_starter_few_or_foreign_words_do_not_outrank_a_quarrel():
    texts = {
        "quarrel": ["Petrol should be taxed more.", "That is nonsense, and you know it."],
        "delight": ["awesome!!!", "So entertaining"],
        "answer": ["Which colour suits a kitchen?", "Ochre"],
        "japanese": ["この記事は面白いです。", "私もそう思います。"],
        "norwegian": ["Dette var en fin tur i fjellet.", "Ja, og været var også bra."],
    }
    first, second, *_ = Forecaster().rank(
        [Thread(k, list(map(Message, v))) for k, v in texts.items()]
    )
    assert (first.thread_id, first.presence > second.presence + 0.1) == ("quarrel", True)


def test_half_an_emoji_is_forecast():
    assert 0 < Forecaster().rank([Thread("a", [Message("Hm \ud83d"), Message("")])])[0].presence < 1


def test_a_forecaster_holds_the_network_that_it_reads_or_does_without(cli, tmp_path):
    table = write_csv(tmp_path / "train.csv", thread_rows(36))
    for name, flags in {"with": [], "without": ["--no-network"]}.items():
        cli("forecast", "train", "--input", table, "--output", tmp_path / name, *flags)
        assert ("network" in Forecaster(tmp_path / name).settings.groups) == (name == "with")
    assert not (tmp_path / "without/network").exists()
    shutil.rmtree(tmp_path / "with/network")
    with pytest.raises(InputError, match=r"was fitted with .*network:"):
        Forecaster(tmp_path / "with")
