"""The default labeller: the network's head for reactions, stacked with n-grams and calibrated."""

from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel

from ponos.labellers.calibration import Calibration
from ponos.labellers.linear import pair_fields
from ponos.manifest import Manifest
from ponos.network.network import Network
from ponos.records import REACTION_INDEX, Label, Pair
from ponos.support.arrays import Floats
from ponos.support.resources import LARGE
from ponos.text import bag_model
from ponos.text.bag_model import BagModel


class ReactionSettings(BaseModel):
    reaction: Calibration


class NetworkLabeller:
    def __init__(self, folder: Path) -> None:
        self._network = Network.open(folder)
        manifest = self._network.manifest
        # The word that chose it also finds its labels in a corpus.
        self.name = f"{'large' if folder == LARGE else 'encoder'}:{manifest.fingerprint}"
        self._calibration = manifest.parse_settings(ReactionSettings).reaction
        self._wording = wording_in(folder, manifest)
        self._columns = [REACTION_INDEX[each] for each in self._calibration.reactions]

    def label(self, pairs: Sequence[Pair]) -> list[Label | None]:
        if not pairs:
            return []
        scores = reaction_scores(self._network, self._wording, pairs)
        return self._calibration.labels(*(each[:, self._columns] for each in scores))


def wording_in(folder: Path, manifest: Manifest) -> BagModel | None:
    """A network that learnt from very few replies has none."""
    if bag_model.FILE_NAME not in manifest.weights:
        return None
    return BagModel.load(manifest.file(folder, bag_model.FILE_NAME), len(REACTION_INDEX))


def reaction_scores(
    network: Network, wording: BagModel | None, pairs: Sequence[Pair]
) -> list[Floats]:
    """Scores [n, 5], from each of the models."""
    return [network.reactions(pairs), *([wording.scores(pair_fields(pairs))] if wording else [])]
