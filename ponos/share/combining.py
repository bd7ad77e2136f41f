"""Judges peers' models on local comments, and weighs them."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import optimize
from scipy.special import expit

from ponos.share.features import Features
from ponos.share.learning import Weights, fit
from ponos.stats.scores import auc
from ponos.support.arrays import Flags, Floats

_CENTRES = -9, 4  # Log-odds. Removing one comment in thousands is usual; nearly all is not.
_MOST_SPREAD = 2.0  # Of a peer's log-odds on local comments. A louder one is scaled down.
_EVEN_PULL = 30.0  # Toward the usual shares: worth about a hundred labels.
# Before any label: the share of all peers together, and then that of each general model.
_USUAL_SHARES = (1.0,), (0.5, 0.5), (0.4, 0.2, 0.55)
_LOCAL_CAUTION = 1.5
_LOCAL_LEAST = 2  # The blend is never published, so it can learn rarer words.


def faults_of(peers: list[Floats], outcomes: Floats) -> list[str | None]:
    return [_fault(own, outcomes, peers[:at] + peers[at + 1 :]) for at, own in enumerate(peers)]


def _fault(margins: Floats, outcomes: Floats, others: Sequence[Floats]) -> str | None:
    """Why a peer should be dropped, from its `margins` on local comments.

    `outcomes` are the positive shares of the first of them. Where they leave doubt, the peer is
    held against the `others`, which works only while most of those are sound.
    """
    if np.ptp(margins) < 1e-3:
        return "it gives every comment the same score"
    if not _CENTRES[0] < np.median(margins) < _CENTRES[1]:
        return "it is all but certain of most comments"
    yes, no, found = outcomes.sum(), (1 - outcomes).sum(), np.nan
    if min(yes, no) >= 1:
        both = np.repeat([True, False], len(outcomes))
        found = auc(both, np.tile(margins[: len(outcomes)], 2), np.append(outcomes, 1 - outcomes))
    worse = f"on local labels it does worse than chance (AUC {found:.2f})" if found < 0.5 else None
    if abs(found - 0.5) > 2 * np.sqrt((yes + no + 1) / max(1, 12 * yes * no)):  # Mann and Whitney.
        return worse
    agreement = [np.corrcoef(margins, each)[0, 1] for each in others if np.ptp(each) >= 1e-3]
    if len(agreement) < 2:
        return worse
    is_alone = sum(each < 0 for each in agreement) > len(agreement) / 2
    return "it contradicts most of the other peers" if is_alone else None


def weigh(margins: Floats, outcomes: Floats, usual: Floats | None = None) -> tuple[Floats, float]:
    """Each peer's share, never negative, and a bias. `margins` is [comments, peers].

    Few `outcomes` leave the shares near the `usual` ones, which are equal by default.
    """
    count = margins.shape[1]
    usual = np.full(count, 1 / count) if usual is None else usual
    quiet = _MOST_SPREAD / np.maximum(margins.std(axis=0), _MOST_SPREAD)
    centres = margins.mean(axis=0)
    if not len(outcomes):  # The median, so that no one peer can shift every score.
        return quiet * usual, float(np.median(centres) - quiet * usual @ centres)
    inputs = ((margins - centres) * quiet)[: len(outcomes)]

    def loss(values: Floats) -> tuple[float, Floats]:
        scores, uneven = inputs @ values[:-1] + values[-1], values[:-1] - usual
        errors = expit(scores) - outcomes
        misfit = (np.logaddexp(0, scores) - outcomes * scores).sum()
        penalty = (_EVEN_PULL * uneven @ uneven + values[-1] ** 2) / 2
        return misfit + penalty, np.append(
            errors @ inputs + _EVEN_PULL * uneven, errors.sum() + values[-1]
        )

    start, bounds = np.append(usual, 0), [(0, None)] * count + [(None, None)]
    found = optimize.minimize(loss, start, jac=True, bounds=bounds).x
    shares = found[:-1] * quiet
    return shares, float(found[-1] - shares @ centres)


def blend(
    peers: Sequence[Weights],
    sample: Features,
    removed: Flags,
    chunks: Iterable[tuple[Features, Flags]],
    general: Sequence[Weights] = (),
) -> tuple[Weights, Floats]:
    """The peers, weighed on a `sample` whose first rows were `removed` or not, and then corrected
    by all local decisions. `general` is a model of words, and perhaps then one of a network.

    It also gives the peers' shares.
    """
    together, *theirs = _USUAL_SHARES[len(general)]
    members, usual = [*peers, *general], np.array([together / len(peers)] * len(peers) + theirs)
    margins = np.column_stack([each.margins(sample) for each in members])
    shares, bias = weigh(margins, removed.astype(float), usual)
    start = Weights.mixed(members, shares, bias)
    return fit(chunks, _LOCAL_LEAST, start=start, caution=_LOCAL_CAUTION), shares[: len(peers)]


def own_model(chunks: Iterable[tuple[Features, Flags]]) -> Weights:
    """The best that local decisions give alone."""
    return fit(chunks, _LOCAL_LEAST)
