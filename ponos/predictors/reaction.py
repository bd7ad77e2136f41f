"""`reaction`: the simulator's probability that a reply will condemn, from one forward pass."""

from collections.abc import Sequence

import numpy as np

from ponos.errors import RemoteError
from ponos.llm.backend import Backend
from ponos.llm.prompts import REACTION_WORDS
from ponos.predictors.simulator import Prompter, Simulator
from ponos.records import NEGATIVE, REACTION_INDEX, Comment, Prediction


class NoReactionError(RemoteError):
    """The model answered, but with none of the words for a reaction."""


class ReactionPredictor:
    name = "reaction"

    def __init__(self, backend: Backend, simulator: Simulator, prompter: Prompter) -> None:
        self._backend, self._simulator, self._prompter = backend, simulator, prompter

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        if not comments:
            return []
        questions = self._prompter.questions(comments)
        answers = self._backend.choose([each.prompt for each in questions], REACTION_WORDS)
        if None in answers:
            raise NoReactionError(
                f"{self._backend.name} does not name a reaction: is it the model that was tuned, "
                "was it tuned for long enough, and do its prompts fit its context?"
            )
        negative = [REACTION_INDEX[reaction] for reaction in NEGATIVE]
        return self._simulator.settings.spread.predictions(
            np.array(answers)[:, negative].sum(axis=1).clip(0, 1),
            self.name,
            self._simulator.manifest.labeller,
            [each.notes for each in questions],
        )
