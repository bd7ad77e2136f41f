"""A trained forecaster: it ranks live threads, and says why."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import BaseModel
from safetensors.numpy import load_file
from scipy.special import expit, logit

from ponos.errors import InputError
from ponos.forecast import signals
from ponos.forecast.cases import Case
from ponos.forecast.features import LENGTH, Featuriser, group_of, length_of, seen_text, usable
from ponos.forecast.history import History
from ponos.forecast.impressions import Impressions
from ponos.forecast.linear import Linear
from ponos.forecast.reader import MESSAGE_CHARS, Blocks, Matrix, Reader
from ponos.forecast.threads import Thread, known_columns
from ponos.labellers.linear import LinearLabeller
from ponos.manifest import Manifest
from ponos.model.parts import find_parts
from ponos.predictors.adapted import Encoder
from ponos.predictors.direct import DirectPredictor
from ponos.support.arrays import Floats
from ponos.support.chunks import batched
from ponos.support.resources import STARTER
from ponos.text.lexicon import place_in
from ponos.text.tokens import Tokens

WEIGHTS_FILE = "forecaster.safetensors"
TASKS = ("presence", "intensity")

_REASONS = {
    "unigrams": "words in the thread",
    "words": "the thread's topic and tone",
    "subwords": "the thread's topic and tone",
    "lexicon": "its use of listed words",
    "final comment": "the latest comment",
    "previous comments": "what its commenters wrote elsewhere",
    "previous post": "the replies to its author's last post",
    "trend": "how hostile its comments look",
    "users": "who takes part",
    "ponos": "how its comments are received",
    "pace": "its length and pace",
    "community": "its community",
    "network": "the subject and tone of its latest comments",
    LENGTH: "its length and pace",
}
_SHOWN = 3
_NOTABLE = 0.05  # In log-odds.


class ForecasterSettings(BaseModel):
    """`unsupported` says why a task has no model. `scorers` name the parts that it reads."""

    groups: list[str]
    lead_hours: float
    least_hostile: int
    unsupported: dict[str, str]
    scorers: list[str]


@dataclass(frozen=True)
class Forecast:
    """
    Attributes:
        presence: The chance that a later comment is hostile.
        intensity: The chance of `least_hostile` hostile comments in all, given that there is one.
        hostile_now: The chance that the worst comment so far is hostile.
        reasons: What raises `presence` most, or `intensity` if there is no other.
        notes: Why a value is None.
        base_rate: The share of threads that `presence` takes to turn hostile: the one that was
            given, or else that of the training threads.
    """

    thread_id: str
    presence: float | None
    intensity: float | None
    hostile_now: float | None
    reasons: tuple[str, ...]
    notes: tuple[str, ...]
    base_rate: float | None = None


class Forecaster:
    def __init__(self, folder: Path | str | None = None) -> None:
        parts = find_parts(folder := Path(folder) if folder else STARTER)
        if not {"forecaster", "direct", "linear"} <= parts.keys():
            raise InputError(f"{folder} is not a forecaster; `ponos forecast train` makes one")
        self.manifest = Manifest.read(parts["forecaster"])
        self.settings = self.manifest.parse_settings(ForecasterSettings)
        self._direct, self._linear = (
            DirectPredictor(parts["direct"]),
            LinearLabeller(parts["linear"]),
        )
        found, self._encoder = [self._direct.manifest.name, self._linear.name], None
        if "network" in self.settings.groups and "network" in parts:
            self._encoder = Encoder(parts["network"])
            found.append(self._encoder.manifest.name)
        if found != self.settings.scorers:
            raise InputError(f"{folder} was fitted with {self.settings.scorers}, and holds {found}")
        tensors: dict[str, dict[str, np.ndarray]] = {}
        for key, each in load_file(self.manifest.file(parts["forecaster"], WEIGHTS_FILE)).items():
            owner, _, name = key.partition(":")
            tensors.setdefault(owner, {})[name] = each
        self._reader = Reader.of_tensors(tensors["reader"])
        self._classifier = Linear.of_tensors(tensors["classifier"])
        self._tasks = {task: Linear.of_tensors(tensors[task]) for task in TASKS if task in tensors}
        self._learnt_rate = self.manifest.validation.get("presence_base_rate")

    def notices(self, threads: Sequence[Thread], base_rate: float | None = None) -> list[str]:
        """The feature groups that these threads lack the columns for, and what is assumed."""
        groups = [each for each in self.settings.groups if each != "community" or not base_rate]
        notices = usable(groups, known_columns(threads))[1]
        named = {each.community for each in threads if each.community}
        if unknown := sorted(named.difference(self.manifest.communities)):
            others = f" and {len(unknown) - _SHOWN:,} more" * (len(unknown) > _SHOWN)
            notices.append(
                "the forecaster has learnt no level of hostility for "
                f"{', '.join(map(repr, unknown[:_SHOWN]))}{others}"
            )
        if self._learnt_rate and not base_rate:
            notices.append(
                f"no base rate is given, so presence assumes that {self._learnt_rate:.0%} of "
                "threads turn hostile, as in the training data; unless that is so of yours, "
                "give your own, or trust only the order"
            )
        return notices

    def rank(
        self,
        threads: Sequence[Thread],
        advance: Callable[[int], None] = lambda _: None,
        base_rate: float | None = None,
    ) -> list[Forecast]:
        """The likeliest to turn hostile first. The threads are also each other's history.

        `base_rate` is the share of your threads that turn hostile. By Bayes' rule it takes the
        place of the training threads' share, and of the feature group `community`.
        """
        if base_rate is not None and not 0 < base_rate < 1:
            raise InputError(f"a base rate lies between 0 and 1, as 0.05 does, not {base_rate:g}")
        history, forecasts = History(threads), list[Forecast]()
        # Each is judged by the columns that it has itself, whatever comes with it.
        alike: dict[frozenset[str], list[Thread]] = defaultdict(list)
        for thread in threads:
            if any(each.text.strip() for each in thread.messages):
                known = known_columns([thread])
                if thread.community not in self.manifest.communities:
                    known.discard("community")
                alike[frozenset(known)].append(thread)
            else:
                forecasts.append(Forecast(thread.id, None, None, None, (), ("it has no text",)))
        for columns, own in alike.items():
            groups = usable(self.settings.groups, set(columns))[0]
            for batch in batched(own, 256):
                forecasts += self._forecast(batch, history, groups, base_rate)
                advance(len(batch))
        return sorted(forecasts, key=lambda each: -(each.presence or each.intensity or 0))

    def _forecast(
        self,
        threads: Sequence[Thread],
        history: History,
        groups: Sequence[str],
        given_rate: float | None,
    ) -> list[Forecast]:
        base_rate = given_rate or self._learnt_rate
        hostility = signals.hostility(threads, self._reader, self._classifier)
        reception = signals.reception(threads, self._direct, self._linear)
        featuriser = Featuriser(self._reader, history, hostility, reception, groups)
        cases = {
            "presence": [Case(each, len(each.messages)) for each in threads],
            "intensity": [Case(each, _first_hostile(hostility[each]) + 1) for each in threads],
        }
        chances: dict[str, list[float | None]] = {task: [None] * len(threads) for task in TASKS}
        reasons: list[tuple[str, ...]] = []
        for task, model in self._tasks.items():
            blocks = featuriser.blocks(cases[task])
            blocks |= length_of(blocks)
            if self._encoder and task == "presence":
                blocks |= Impressions(self._encoder).blocks(cases[task])
            if task == "presence" and given_rate:
                blocks.pop("community", None)
            scores = model.scores(blocks)
            if task == "presence":
                found = expit(scores + logit(base_rate) - logit(self._learnt_rate))
            else:
                already = [_at_least(self.settings.least_hostile, hostility[e]) for e in threads]
                found = np.maximum(expit(scores), already)
            chances[task] = found.tolist()
            reasons = reasons or self._reasons(model, blocks, cases[task])
        notes = tuple(f"no {task}: {why}" for task, why in self.settings.unsupported.items())
        worst = [float(hostility[each].max()) for each in threads]
        return [
            Forecast(thread.id, presence, intensity, now, own, notes, base_rate)
            for thread, presence, intensity, now, own in zip(
                threads, chances["presence"], chances["intensity"], worst, reasons, strict=True
            )
        ]

    def _reasons(
        self, model: Linear, blocks: Blocks, cases: Sequence[Case]
    ) -> list[tuple[str, ...]]:
        pulls: dict[str, Floats] = {}
        for name, part in model.parts(blocks).items():
            reason = _REASONS[group_of(name)]
            pulls[reason] = pulls.get(reason, 0) + part
        finals = [case.messages[-1].text[:MESSAGE_CHARS] for case in cases]
        texts = {"unigrams": list(map(seen_text, cases)), "final comment/unigrams": finals}
        words = {
            _REASONS[group_of(name)]: self._words(own, blocks[name], model.terms[name].weights)
            for name, own in texts.items()
            if name in model.terms
        }
        return [_strongest(pulls, words, row) for row in range(len(cases))]

    def _words(self, texts: Sequence[str], block: Matrix, weights: Floats) -> list[list[str]]:
        """Each text's words that raise its score most."""
        tokens = Tokens.of(texts)
        columns = place_in(self._reader.words, tokens.hashes)
        usable_tokens = np.flatnonzero((columns >= 0) & tokens.is_word)
        known, first = np.unique(columns[usable_tokens], return_index=True)
        begins, ends = (each[usable_tokens[first]].tolist() for each in tokens.spans)
        spelling = {
            c: tokens.text[a:b] for c, a, b in zip(known.tolist(), begins, ends, strict=True)
        }
        pulls, found = (block * weights).tocsr(), []
        for begin, end in zip(pulls.indptr[:-1], pulls.indptr[1:], strict=True):
            best = begin + np.argsort(-pulls.data[begin:end])[: 2 * _SHOWN]
            raising = pulls.indices[best[pulls.data[best] > 0]].tolist()
            found.append([spelling[each] for each in raising if each in spelling][:_SHOWN])
        return found


def _strongest(
    pulls: Mapping[str, Floats], words: Mapping[str, list[list[str]]], row: int
) -> tuple[str, ...]:
    raising = sorted((r for r in pulls if pulls[r][row] > _NOTABLE), key=lambda r: -pulls[r][row])
    return tuple(
        f"{reason} ({', '.join(words[reason][row])})"
        if reason in words and words[reason][row]
        else reason
        for reason in raising[:_SHOWN]
    )


def _first_hostile(chances: Floats) -> int:
    """The first message that is likelier hostile than not, or else the worst."""
    return int(np.minimum(chances, 0.5).argmax())


def _at_least(count: int, chances: Floats) -> float:
    """The chance that `count` or more of these independent events have happened."""
    fewer = np.eye(count)[0]
    for chance in chances.tolist():
        fewer = np.convolve(fewer, [1 - chance, chance])[:count]
    return float(1 - fewer.sum())
