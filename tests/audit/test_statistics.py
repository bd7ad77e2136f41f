import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ponos.audit import estimation, simulation
from ponos.audit.allocation import Allocation, allocate, top_up
from ponos.audit.design import Design
from ponos.audit.estimation import Sample, plain_prevalence, prevalence
from ponos.audit.planning import labels_for_change, labels_for_precision
from ponos.audit.strata import Binning, stratify

TABLE_4 = {
    0.1: (865, 3458, 13830),
    0.059: (1532, 6127, 24508),
    0.01: (9508, 38031, 152122),
    0.001: (95941, 383762, 1535047),
}


def sample(sizes, labelled, positives):
    return Sample(
        np.array(sizes), np.arange(len(sizes)) / 2, np.array(labelled), np.array(positives)
    )


@pytest.fixture(scope="module")
def pool():
    """About 1% positive, a fifth of that hidden among the low scores."""
    random = np.random.default_rng(0)
    scores = random.beta(0.6, 6, 200_000)
    return scores, random.random(len(scores)) < 0.002 + 0.4 * scores**2


def test_plan_gives_the_papers_table_4(cli):
    assert {
        p: tuple(labels_for_precision(p, r) for r in (0.2, 0.1, 0.05)) for p in TABLE_4
    } == TABLE_4
    assert (
        cli("audit", "plan", "--prevalence", "1%", "--precision", 0.2, "--json").json["samples"]
        == 9508
    )
    assert "such as 0.2" in cli("audit", "plan", "--prevalence", 0.1, "--precision", 20).err


def test_the_labels_for_a_change_detect_it_four_times_in_five():
    count = labels_for_change(0.05, 0.01)
    error = np.sqrt(2 * 0.05 * 0.95 / count)
    assert stats.norm.cdf(0.01 / error - 1.96) == pytest.approx(0.79, abs=0.005)


def test_equations_7_and_8_by_hand():
    found = plain_prevalence(sample([300, 100], [30, 50], [3, 25]))
    half = 1.959964 * (0.75**2 * 0.9 * 0.09 / 30 + 0.25**2 * 0.5 * 0.25 / 50) ** 0.5
    assert (found.value, *found.interval) == pytest.approx((0.2, 0.2 - half, 0.2 + half))


@pytest.mark.parametrize("positives", [0, 3, 50])
def test_one_vast_stratum_has_the_exact_binomial_interval(positives):
    exact = stats.binomtest(positives, 50).proportion_ci()
    assert prevalence(sample([10**9], [50], [positives])).interval == pytest.approx(exact, abs=1e-6)


def test_finding_nothing_is_not_certainty_but_a_census_is():
    assert prevalence(sample([9000] * 8, [50] * 8, [0] * 8)).interval[1] > 0.008
    assert prevalence(sample([5, 5], [5, 5], [0, 1])).interval == (0.1, 0.1)


@given(
    st.lists(st.sampled_from([0, 0.5, 1, -3]) | st.floats(-9, 9), min_size=1, max_size=60),
    st.sampled_from(Binning),
    st.integers(1, 12),
)
def test_strata_hold_every_item_none_is_empty_and_ties_stay_together(scores, binning, count):
    strata = stratify(np.array(scores, float), binning, count)
    assert np.bincount(strata.of(np.array(scores))).tolist() == strata.sizes.tolist()
    assert strata.sizes.min() > 0 and len(strata.sizes) <= count


def test_each_binning_cuts_where_it_says():
    scores = (np.arange(1000) / 1000) ** 2
    sizes = {each: stratify(scores, each, 4).sizes.tolist() for each in Binning}
    assert sizes == {
        "quantile": [250] * 4,
        "width": [501, 207, 159, 133],
        "tail": [450, 248, 136, 166],
    }


@given(
    st.lists(st.tuples(st.floats(0.01, 9), st.integers(0, 99), st.integers(0, 99)), min_size=1),
    st.integers(1, 500),
)
def test_a_top_up_adds_just_what_was_asked_within_the_room(strata, more):
    wishes, have, room = map(np.array, zip(*strata, strict=True))
    added = top_up(wishes, have, more, room)
    assert added.sum() == min(more, room.sum()) and (added >= 0).all() and (added <= room).all()


def test_pilot_allocation_is_neymans_with_pseudocounts():
    seen, room = sample([9000, 9000], [48, 48], [4, 24]), np.array([999, 999])
    assert (48 + allocate(seen, Allocation.PILOT, 704, room)).tolist() == [300, 500]
    assert (48 + allocate(seen, Allocation.EQUAL, 704, room)).tolist() == [400, 400]


def test_the_fixes_remove_the_bias_and_restore_the_coverage(pool):
    def judged(estimator, **choices):
        found = simulation.run_audits(*pool, Design.of(**choices), estimator, 300)
        labels = [each.sample.labelled.sum() for each in found]
        cells = simulation.judge([each.estimate for each in found], labels, pool[1])
        return {name: cell.value for name, cell in cells.items()}

    published, default = judged(plain_prevalence), judged(prevalence)
    aware = judged(prevalence, score_aware=True)
    assert published["bias"] < -0.02 and published["coverage"] < default["coverage"]
    for fixed in (default, aware):
        assert abs(fixed["bias"]) < 0.015 and fixed["coverage"] >= 0.93
    assert aware["labels"] < default["labels"]


def test_misleading_scores_cost_labels_and_not_coverage(pool):
    design = Design.of(score_aware=True, precision=0.3)
    found = simulation.run_audits(1 - pool[0], pool[1], design, prevalence, 150)
    low, high = np.array([each.estimate.interval for each in found]).T
    assert ((low <= pool[1].mean()) & (pool[1].mean() <= high)).mean() >= 0.92


def test_the_intervals_for_recall_and_for_a_change_cover():
    random, covered = np.random.default_rng(0), []
    for _ in range(600):
        precision = estimation.share_of(random.binomial(200, 0.9), 200, 10**7)
        missed, before = (
            estimation.share_of(random.binomial(900, p), 900, 10**7) for p in (0.01, 0.03)
        )
        low, high = estimation.recall(precision, 1000, missed, 60_000).interval
        below, above = estimation.difference(missed, before).interval
        covered.append((low <= 900 / 1500 <= high, below <= -0.02 <= above))
    assert all(0.94 <= each <= 0.99 for each in np.mean(covered, axis=0))


def test_the_oracle_finds_a_perfect_cut():
    scores = np.arange(100) / 100
    assert simulation.oracle_strata(scores, scores >= 0.93, 2).sizes.tolist() == [93, 7]
