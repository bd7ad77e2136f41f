import shutil

import pytest

import ponos
from ponos import Comment, InputError, Label, Reaction
from ponos.datasets.judgements import Judgements
from ponos.llm.prompts import Limits, SimulatorFormat, Template
from ponos.predictors.simulate import UNCALIBRATED
from ponos.records import Example, Reply
from ponos.text.replies import own_words
from ponos.train.data import TrainingData
from ponos.train.lessons import lessons
from ponos.train.recipe import Recipe
from ponos.train.simulator import train_simulator
from ponos.train.teachers import Teachers
from tests.samples import labelled_rows, write_csv

LAYOUT = SimulatorFormat(Template("{comment}"), Limits(), reactions=True)


@pytest.mark.parametrize(
    ("reply", "taught"),
    [
        ("@one @two@tea.example That is wrong.", "That is wrong."),
        ("u/some-one, and/or /u/other: no", "and/or no"),
        ("> Tea is bad\n\nIt is **not**.", "It is not."),
        ("See [the list](https://a.example/x_(y)) or www.b.example", "See the list or"),
        ("Write to me@tea.example now", "Write to now"),
        ("Fine.\n\nEDIT: thanks for\nthe gold", "Fine."),
        ("![gif](giphy|abc)", ""),
        ("It costs 2.50 here. Over there it costs a great deal more.", "It costs 2.50 here."),
        ("a sentence that runs on and on and on and on", ""),
        ("不对。" * 20, "不对。" * 10),
    ],
)
def test_a_reply_is_taught_in_its_authors_own_whole_sentences(reply, taught):
    assert own_words(reply, 30) == taught


def test_a_reply_with_no_words_of_its_own_gives_way_and_a_rating_counts_as_a_reply():
    agrees = Label.certain(Reaction.APPROVAL_COMMENT)
    replies = tuple(Reply("", text, label=agrees) for text in ("https://a.example", "Yes.", "Ok."))
    (lesson,) = lessons(Example("", "t", Comment("Hi"), replies), LAYOUT, 1, ratings=[0.8])
    assert lesson["completion"] == " Agree: Yes."
    assert lesson["reactions"] == pytest.approx([0.8, 0, 0, 0.2, 0], abs=1e-3)


def test_a_rating_holds_for_its_own_community_alone(labelled_corpus, tmp_path):
    table = write_csv(tmp_path / "r.csv", [{"text": "So.", "ponos": 0.7, "community": "r/Tea"}])
    teachers = Teachers(TrainingData(labelled_corpus, ratings=[table]))
    assert [teachers.ratings(Comment("So.", each)) for each in ("tea", "coffee")] == [[0.7], []]


def test_frozen_layers_get_no_adapter(tiny_llama, labelled_corpus, tmp_path):
    recipe = Recipe(base=str(tiny_llama), max_examples=4, frozen_layers=1)
    train_simulator(TrainingData(labelled_corpus), recipe, tmp_path / "m")
    stored = (tmp_path / "m/adapter_model.safetensors").read_bytes()
    assert (b"layers.0." in stored, b"layers.1." in stored) == (False, True)
    with pytest.raises(InputError, match="the base has only 2 layers"):
        too_many = recipe.model_copy(update={"frozen_layers": 2})
        train_simulator(TrainingData(labelled_corpus), too_many, tmp_path / "n")


def test_too_few_threads_leave_a_simulator_uncalibrated_until_there_are_more(
    cli, tiny_llama, labelled_corpus, tmp_path, caplog
):
    recipe = Recipe(base=str(tiny_llama), max_examples=4, calibration_comments=30)
    weights = train_simulator(TrainingData(labelled_corpus), recipe, tmp_path / "m").weights
    assert "needs 30 comments" in caplog.text
    assert UNCALIBRATED in ponos.load(tmp_path / "m").score("Pizza?").notes

    first = labelled_rows()[0]
    rows = [
        first
        | {"thread": f"t{n}", "comment": f"Pizza {n}?", "comment_id": "", "label": "condemnation"}
        for n in range(400)
    ]
    flags = "--model", tmp_path / "m", "--input", write_csv(tmp_path / "l.csv", rows)
    assert cli("train", "calibration", *flags, "--comments", 30).code == 0
    model = ponos.load(tmp_path / "m")
    assert model.simulator.manifest.weights == weights
    assert model.score("Pizza?").ponos == pytest.approx(1)
    assert cli("train", "calibration", *flags, "--comments", 30, "--untuned").code == 0
    other = shutil.copytree(tiny_llama, tmp_path / "other")
    own, another = (ponos.load(tmp_path / "m", untuned=True, base=e) for e in (None, str(other)))
    assert [UNCALIBRATED in each.score("Pizza?").notes for each in (own, another)] == [False, True]


def test_judged_replies_from_a_hateful_set_are_never_taught(data, monkeypatch):
    row = {"community": "", "title": "", "post": "", "label": "neutral", "negativity": "0"}
    rows = [row | {"source": e, "text": e, "reply": "So."} for e in ("football-abuse", "aita")]
    monkeypatch.setattr(Judgements, "_found", lambda _, name: rows * name.startswith("reactions"))
    examples = Teachers(TrainingData(benchmark=data, judgements=True)).examples(labelled=True)
    assert [each.comment.text for each in examples if each.source == "judgements"] == ["aita"]


@pytest.mark.parametrize("lead", [" Agree:", " Agree :", " Agree?:", " Disagreement:", " Agree:-"])
def test_the_reactions_word_never_reaches_the_labeller(lead):
    assert LAYOUT.reply_in(f"{lead} Yes: it is.") == "Yes: it is."
    assert LAYOUT.reply_in(" Praise for the art?") == ""
