"""`reaction`: the simulator's probability that a reply will condemn, from one forward pass."""

from collections.abc import Sequence

import numpy as np

from ponos.errors import PonosError
from ponos.llm.backend import Backend
from ponos.llm.prompts import REACTION_WORDS
from ponos.predictors.caveats import caveats
from ponos.predictors.simulator import Simulator
from ponos.records import NEGATIVE, REACTIONS, Comment, Prediction, Reaction


class ReactionPredictor:
    name = "reaction"

    def __init__(
        self, backend: Backend, simulator: Simulator, negative: frozenset[Reaction] = NEGATIVE
    ) -> None:
        self._backend, self._simulator = backend, simulator
        self._negative = [REACTIONS.index(reaction) for reaction in sorted(negative)]

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        if not comments:
            return []
        layout, manifest = self._simulator.layout, self._simulator.manifest
        answers = self._backend.choose([layout.prompt(each) for each in comments], REACTION_WORDS)
        if None in answers:
            raise PonosError(
                f"{self._backend.name} does not name a reaction: is it the model that was tuned?"
            )
        values = np.array(answers)[:, self._negative].sum(axis=1).clip(0, 1)
        notes = [caveats(each, manifest.communities, layout.limits.comment) for each in comments]
        return self._simulator.settings.spread.predictions(
            values, self.name, manifest.labeller, notes
        )
