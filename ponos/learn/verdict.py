"""Which model does best on the held-out threads, and how sure that is, in figures and in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from ponos.learn.evidence import Evidence
from ponos.overview.words import count_of, who_labelled
from ponos.stats.scores import Bootstrap, Estimate, Weights, mean
from ponos.stats.sufficiency import LEAST_UNITS
from ponos.stats.table import Table
from ponos.support.arrays import Floats
from ponos.train import adapted
from ponos.train.data import Observed

LEAST_THREADS, LEAST_REPLIES = 10, 50  # Held out, to choose a model by. An interval needs more.
_DRAWS = 2000

# Of two that tie, the earlier is served.
Contender = Literal["starter", "earlier", "fitted", "tuned"]
_NAMES: Mapping[str, str] = {
    "tuned": "the tuned network",
    "fitted": "the new fit",
    "earlier": "the earlier model",
    "starter": "the starter",
    "constant": "a constant",
}


class Outcome(StrEnum):
    """How the best of the community's own models stands to the starter."""

    BETTER = "better"
    UNCLEAR = "unclear"
    NO_BETTER = "no_better"
    TOO_FEW = "too_few"


class Trial:
    """Scores guesses on held-out comments. Every reply counts once, as 1 if it condemns or as 0."""

    def __init__(self, held_out: Observed) -> None:
        self._reception, self._bootstrap = held_out.reception, Bootstrap(held_out.threads, _DRAWS)

    def error(self, guesses: Floats | float) -> float:
        return mean(self._errors(guesses), self._reception.counts)

    def gain(self, guesses: Floats | float, rival: Floats | float) -> Estimate | None:
        """The rival's error less this one's, with an interval from redrawing whole threads."""
        saved, counts = self._errors(rival) - self._errors(guesses), self._reception.counts

        def statistic(draw: Weights) -> float:
            return mean(saved, counts if draw is None else counts * draw)

        return self._bootstrap.estimate(statistic)

    def _errors(self, guesses: Floats | float) -> Floats:
        shares = self._reception.shares
        errors: Floats = shares * (1 - guesses) ** 2 + (1 - shares) * guesses**2
        return errors


@dataclass(frozen=True)
class Verdict:
    """
    Attributes:
        served: The contender that the folder now holds.
        best: The best but for the starter, if there was enough to tell by.
        errors: The MSE of each contender and of the constant; none with nothing held out.
        gains: How much less error `best` has than the starter and the constant.
        threads, replies, by_people: What was held out, and how many replies people labelled.
        unanswered_threads: Those with no reply that counts, which neither teach nor judge.
    """

    outcome: Outcome
    served: Contender
    best: Contender | None
    errors: Mapping[str, float]
    gains: Mapping[str, Estimate]
    threads: int
    replies: int
    by_people: int
    labeller: str
    train_threads: int
    unanswered_threads: int = 0

    @property
    def held_out(self) -> dict[str, float | None]:
        """`model` is the one that the folder holds."""
        names = {"model": self.served, "starter": "starter", "constant": "constant"}
        return {key: self.errors.get(name) for key, name in names.items()}

    def sentences(self) -> list[str]:
        if not self.best:
            return [self._too_few()]
        said = [self._against_starter(self.best), self._against_constant(), self._kept()]
        labels = who_labelled("held-out replies", self.replies, self.by_people, self.labeller)
        if self.by_people < self.replies:
            labels += " So this shows who foresees those labels best, and not that they are right."
        return [*filter(None, said), labels]

    def table(self) -> Table | None:
        if not self.best:
            return None
        rows: dict[str, dict[str, Estimate | None]] = {
            _NAMES[name] + " (served)" * (name == self.served): {
                "mse": Estimate(self.errors[name]),
                "gain": self.gains.get(name),
            }
            for name in _NAMES
            if name in self.errors
        }
        note = (
            f"Mean squared error over {count_of(self.replies, 'reply')} in "
            f"{count_of(self.threads, 'thread')} that no fit learnt from; lower is better. The "
            "constant is the usual PONOS of the other threads. Intervals are 95%, by thread."
        )
        columns = {"mse": "error", "gain": f"excess over {_NAMES[self.best]}"}
        return Table("On held-out threads", note, columns, rows)

    def _too_few(self) -> str:
        share = "One thread in five"
        if self.unanswered_threads:
            unanswered = count_of(self.unanswered_threads, "thread")
            share = f"No comment has a reply that counts in {unanswered}. Of the rest, one in five"
        return (
            f"Too few to tell. {share} is held out, which here is "
            f"{count_of(self.threads, 'thread')} with {count_of(self.replies, 'reply')}, and "
            f"leaves {self.train_threads:,} to learn from. A verdict needs {LEAST_THREADS} threads "
            f"and {LEAST_REPLIES} replies held out, and {adapted.LEAST_THREADS} threads left. "
            f"{_NAMES[self.served].capitalize()} is kept; run this again with a larger export."
        )

    def _against_starter(self, best: Contender) -> str:
        gain, base = self.gains["starter"], self.errors["starter"]
        change = f"{abs(gain.value) / base:.1%} {'less' if gain.value > 0 else 'more'} error"
        doubt = f"too few to tell for sure: an interval needs {LEAST_UNITS}"
        if gain.interval:
            low, high = (each / base for each in gain.interval)
            doubt = f"95% interval of the gain: {low:.1%} to {high:.1%}"
        measured = (
            f"{_NAMES[best]} has {change} than the starter, on {count_of(self.replies, 'reply')} "
            f"in {self.threads:,} held-out threads ({doubt})."
        )
        return {
            Outcome.BETTER: f"Better than the starter: {measured}",
            Outcome.UNCLEAR: f"Perhaps better, but it could be chance: {measured}",
            Outcome.NO_BETTER: f"No better than the starter: {measured}",
        }[self.outcome]

    def _against_constant(self) -> str:
        gain = self.gains["constant"]
        if gain.value > 0 and not gain.interval:
            return "It also has less error than a constant, with the same doubt."
        if _is_clear(gain):
            share = gain.value / self.errors["constant"]
            return f"It has {share:.1%} less error than a constant, so it tells comments apart."
        return (
            "It is not clearly better than a constant: it may know your usual level, but not "
            "which comments will be condemned."
        )

    def _kept(self) -> str:
        if self.served == "starter":
            return "The starter is served."
        if self.served == "earlier":
            return "The new fit does not improve on the earlier model, which is kept."
        return "It replaces the earlier model, which does worse." * ("earlier" in self.errors)


def is_enough(evidence: Evidence) -> bool:
    return (
        len(set(evidence.held_out.threads)) >= LEAST_THREADS
        and evidence.held_out.reception.counts.sum() >= LEAST_REPLIES
        and len(set(evidence.train.threads)) >= adapted.LEAST_THREADS
    )


def usual_level(observed: Observed) -> float:
    return mean(observed.reception.shares, observed.reception.counts)


def judge(evidence: Evidence, guesses: Mapping[Contender, Floats]) -> Verdict:
    """`guesses` has each contender's PONOS for the held-out comments, those in place first."""
    held_out, trial = evidence.held_out, Trial(evidence.held_out)
    rivals: dict[str, Floats | float] = {"starter": guesses["starter"]}
    if evidence.train.threads:
        rivals["constant"] = usual_level(evidence.train)
    errors: dict[str, float] = {name: trial.error(each) for name, each in guesses.items()}
    errors |= {name: trial.error(each) for name, each in rivals.items()}
    served: Contender = "earlier" if "earlier" in guesses else "starter"
    outcome, best, gains = Outcome.TOO_FEW, None, {}
    if is_enough(evidence):
        served = min(guesses, key=errors.__getitem__)
        best = min((name for name in guesses if name != "starter"), key=errors.__getitem__)
        found = {name: trial.gain(guesses[best], each) for name, each in rivals.items()}
        gains = {name: each for name, each in found.items() if each}
        lead = Outcome.BETTER if _is_clear(gains["starter"]) else Outcome.UNCLEAR
        outcome = Outcome.NO_BETTER if served == "starter" else lead
    return Verdict(
        outcome,
        served,
        best,
        errors if held_out.threads else {},
        gains,
        threads=len(set(held_out.threads)),
        replies=int(held_out.reception.counts.sum()),
        by_people=evidence.by_people,
        labeller=evidence.labeller,
        train_threads=len(set(evidence.train.threads)),
        unanswered_threads=evidence.unanswered,
    )


def _is_clear(gain: Estimate) -> bool:
    return gain.interval is not None and gain.interval[0] > 0
