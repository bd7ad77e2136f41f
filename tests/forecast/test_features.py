from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from ponos.forecast import cases, signals
from ponos.forecast.cases import Case
from ponos.forecast.clusters import cluster
from ponos.forecast.features import GROUPS, Featuriser, group_of
from ponos.forecast.history import History
from ponos.forecast.linear import Linear
from ponos.forecast.threads import Message, Thread, read_threads
from ponos.forecast.training import Scorers, fit_reader
from ponos.text.lexicon import read_lexicon
from ponos.text.tokens import Tokens
from tests.forecast.samples import thread_rows
from tests.samples import write_csv


@pytest.fixture(scope="module")
def threads(tmp_path_factory):
    rows = [row | {"community": "football"} for row in thread_rows(45)]
    return read_threads(write_csv(tmp_path_factory.mktemp("t") / "t.csv", rows), labelled=True)


@pytest.fixture(scope="module")
def features(threads):
    reader, scorers = fit_reader(threads, None), Scorers()
    classifier, _ = signals.fit_classifier(threads, reader)

    def of(world, at, seen):
        own = [world[at]]
        hostility = signals.hostility(own, reader, classifier)
        featuriser = Featuriser(
            reader, History(world), hostility, scorers.reception(own), GROUPS, scorers.impressions
        )
        blocks = featuriser.blocks([Case(world[at], seen)])
        return {name: b.toarray() if sparse.issparse(b) else b for name, b in blocks.items()}

    return of


def rewritten(threads, after):
    def change(each):
        other = replace(each, text="You referee asshole @fan1", author="fan1", hostile=True)
        return other if each.created > after else each

    return [replace(each, messages=list(map(change, each.messages))) for each in threads]


@settings(max_examples=15)
@given(at=st.integers(0, 44), seen=st.integers(1, 3))
def test_nothing_after_the_cut_off_in_any_thread_changes_a_feature(threads, features, at, seen):
    future = rewritten(threads, threads[at].messages[seen - 1].created)
    np.testing.assert_equal(features(future, at, seen), features(threads, at, seen))


def test_what_comes_before_the_cut_off_reaches_every_group(threads, features):
    before, after = features(threads, 40, 3), features(rewritten(threads, 0), 40, 3)
    moved = {group_of(name) for name in before if not np.array_equal(before[name], after[name])}
    assert moved == GROUPS.keys() - {"community"}


def test_the_trend_comes_from_a_classifier_that_never_saw_the_thread(threads):
    def scores(is_hostile):
        odd = Thread(
            "odd", [Message("purple walrus", is_hostile), Message("walrus purple", not is_hostile)]
        )
        everyone = [*threads, odd]
        return signals.fit_classifier(everyone, fit_reader(everyone, None))[1][odd]

    np.testing.assert_equal(scores(True), scores(False))


def test_a_misspelt_word_has_a_subword_vector_near_its_own(threads):
    found = fit_reader(threads, None).read(["referee", "refereee", "bench"], ["subwords"])
    right, misspelt, other = found["subwords"]
    assert np.linalg.norm(right - misspelt) < np.linalg.norm(right - other) / 2


def test_a_lead_time_hides_the_last_hours_and_negatives_match_in_length(threads):
    found = cases.matched_presence(threads, lead_hours=2)
    assert [(each.seen, each.outcome) for each in found] == [(2, True), (2, False)] * 15
    assert len({each.thread for each in found}) == 30
    assert cases.matched_presence(threads, lead_hours=3.5) == []


def test_intensity_sees_up_to_the_first_hostile_comment(threads):
    assert {(e.seen, e.outcome) for e in cases.intensity(threads, 3)} == {(4, False), (4, True)}
    assert len(cases.intensity(threads, 4)) == 2 * len(
        cases.intensity(threads, 4, extremes_only=True)
    )


def test_clusters_tell_early_from_late_whatever_the_volume():
    def thread(hour, volume):
        hostile = [Message("", True, created=3600 * hour)] * volume
        return Thread(f"{hour}", [Message("", created=0), *hostile])

    found = cluster([thread(hour, n) for hour in (40, 41, 5, 6) for n in (1, 9)], count=2)
    assert found.members.tolist() == [1] * 4 + [0] * 4


def test_a_users_lexicon_counts_phrases_by_category(tmp_path):
    rows = [{"word": "Shut up", "category": "rude"}, {"word": "🤡", "category": "emoji"}]
    lexicon = read_lexicon(write_csv(tmp_path / "words.csv", rows))
    counts = lexicon.counts(Tokens.of(["shut up 🤡 🤡", "shut", "up"]))
    assert counts.tolist() == [[2, 1], [0, 0], [0, 0]]


def test_a_name_is_one_person_in_any_case_and_ids_lose_their_prefixes(tmp_path):
    rows = [
        {"thread_id": 1, "text": "a", "author": name, "parent_id": "t1_x"}
        for name in ("Zoë", "ZOE\u0308", "[deleted]")
    ]
    (thread,) = read_threads(write_csv(tmp_path / "t.csv", rows), labelled=False)
    assert [(e.author, e.parent_id) for e in thread.messages] == [
        ("zoë", "x"),
        ("zoë", "x"),
        (None, "x"),
    ]


def test_a_text_of_few_words_counts_for_less_than_a_usual_one():
    usual = sparse.csr_array(np.tile(np.kron(np.eye(2), np.full(9, 1 / 3)), (10, 1)))
    blocks, outcomes = {"unigrams": usual}, np.array([True, False] * 10)
    one_word = {"unigrams": sparse.csr_array(np.eye(18)[:1])}
    plain = Linear.fit(blocks, outcomes)
    wary = Linear.of_tensors(Linear.fit(blocks, outcomes, wary=True).rescaled(1, 0).tensors())
    assert wary.scores(blocks) == pytest.approx(plain.scores(blocks), abs=1e-5)
    assert wary.parts(one_word)["unigrams"] == pytest.approx(plain.parts(one_word)["unigrams"] / 9)
