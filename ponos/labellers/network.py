"""The default labeller: the network's head for reactions, calibrated."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel

from ponos.labellers.calibration import Calibration
from ponos.network.network import Network
from ponos.records import REACTION_INDEX, Label, Pair
from ponos.support.resources import LARGE


class ReactionSettings(BaseModel):
    reaction: Calibration


class NetworkLabeller:
    def __init__(self, folder: Path) -> None:
        self._network = Network.open(folder)
        manifest = self._network.manifest
        # The word that chose it also finds its labels in a corpus.
        self.name = f"{'large' if folder == LARGE else 'encoder'}:{manifest.fingerprint}"
        self._calibration = manifest.parse_settings(ReactionSettings).reaction
        self._columns = [REACTION_INDEX[each] for each in self._calibration.reactions]

    def label(self, pairs: Sequence[Pair]) -> list[Label | None]:
        if not pairs:
            return []
        return self._calibration.labels(self._network.reactions(pairs)[:, self._columns])
