import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from ponos import InputError, Observation, Reaction, measure
from ponos.metric import time_weight, vote_weight, wilson_interval
from ponos.records import NEGATIVE_WIDE

NO, YES = Reaction.CONDEMNATION_COMMENT, Reaction.APPROVAL_COMMENT


def test_one_of_each_reaction():
    found = measure([Observation(reaction) for reaction in Reaction])
    assert (found.ponos, found.net, found.replies, found.error) == (0.2, 0.2, 5, 0.1)
    assert found.expected is None


def test_disdain_for_the_subject_counts_only_when_widened():
    found = measure([Observation(reaction) for reaction in Reaction], NEGATIVE_WIDE)
    assert (found.ponos, found.net) == (0.4, 0.0)


def test_the_papers_example_of_two_replies():
    found = measure([Observation(NO), Observation(YES)])
    assert (found.ponos, found.error) == (0.5, 0.25)


def test_no_replies_or_no_weight_gives_no_value():
    assert measure([]) is None
    assert measure([Observation(NO, weight=0)]) is None


def test_weights_move_the_share_and_widen_the_interval():
    found = measure([Observation(NO, 0.9, 3), Observation(YES, 0.1, 1)])
    assert (found.ponos, found.expected, found.net) == pytest.approx((0.75, 0.7, 0))
    assert found.interval == pytest.approx(wilson_interval(0.75, 16 / 10))


def test_tiny_weights_do_not_underflow():
    found = measure([Observation(NO, weight=3e-200), Observation(YES, weight=1e-200)])
    assert found.ponos == pytest.approx(0.75)


@pytest.mark.parametrize(("hits", "count"), [(0, 1), (1, 1), (2, 5), (0, 30), (77, 100)])
def test_the_interval_is_wilsons(hits, count):
    expected = binomtest(hits, count).proportion_ci(method="wilson")
    assert wilson_interval(hits / count, count) == pytest.approx(tuple(expected))


def test_a_weight_is_never_negative():
    assert (vote_weight(-7), vote_weight(7)) == (0, 7)
    assert (time_weight(24), time_weight(-1), time_weight(2, 0.5)) == pytest.approx(
        (0.5, 1, math.exp(-1))
    )


@pytest.mark.parametrize("bad", [{"weight": -1}, {"weight": math.nan}, {"p_negative": 1.5}])
def test_impossible_values_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        measure([Observation(NO, **bad)])


@given(
    st.lists(
        st.builds(Observation, st.sampled_from(Reaction), st.none(), st.floats(1e-9, 1e9)),
        min_size=1,
    )
)
def test_every_value_lies_in_its_interval(replies):
    found = measure(replies)
    assert 0 <= found.interval[0] <= found.ponos <= found.interval[1] <= 1
    assert -1 <= found.net <= 1
