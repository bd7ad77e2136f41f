"""`reaction`: the simulator's probability that a reply will condemn, from one forward pass."""

from collections.abc import Sequence

import numpy as np

from ponos.errors import RemoteError
from ponos.llm.backend import Backend
from ponos.llm.prompts import REACTION_WORDS
from ponos.predictors.simulator import Prompter, Question, Simulator
from ponos.records import NEGATIVE, REACTION_INDEX, Comment, Prediction
from ponos.support.arrays import Floats

_LEAST_SHARE = 1e-9


class NoReactionError(RemoteError):
    """The model answered, but with none of the words for a reaction."""


class ReactionPredictor:
    name = "reaction"

    def __init__(self, backend: Backend, simulator: Simulator, prompter: Prompter) -> None:
        self._backend, self._simulator, self._prompter = backend, simulator, prompter

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        if not comments:
            return []
        questions, settings = self._prompter.questions(comments), self._simulator.settings
        return settings.spread.predictions(
            settings.line.ponos(self._ask(questions)),
            self.name,
            self._simulator.manifest.labeller,
            [each.notes for each in questions],
        )

    def log_odds(self, comments: Sequence[Comment]) -> Floats:
        """Before calibration."""
        return self._ask(self._prompter.questions(comments))

    def _ask(self, questions: Sequence[Question]) -> Floats:
        answers = self._backend.choose([each.prompt for each in questions], REACTION_WORDS)
        if None in answers:
            raise NoReactionError(
                f"{self._backend.name} does not name a reaction: is it the model that was tuned, "
                "was it tuned for long enough, and do its prompts fit its context?"
            )
        negative = [REACTION_INDEX[reaction] for reaction in NEGATIVE]
        shares = np.array(answers)[:, negative].sum(axis=1).clip(_LEAST_SHARE, 1 - _LEAST_SHARE)
        return np.asarray(np.log(shares / (1 - shares)))
