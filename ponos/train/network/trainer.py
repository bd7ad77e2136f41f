"""Trains a network from its data to its folder."""

import json
import shutil
from itertools import chain
from pathlib import Path

from ponos.manifest import Manifest
from ponos.network import settings
from ponos.network.network import Network
from ponos.predictors.network import Scale
from ponos.support.files import atomic_folder, check_vacant
from ponos.train.data import TrainingData
from ponos.train.network.calibrating import calibrate_reactions, calibrate_reception
from ponos.train.network.course import Material
from ponos.train.network.export import base_of, export
from ponos.train.network.loop import fit
from ponos.train.network.module import new_network
from ponos.train.network.packing import plan
from ponos.train.network.recipe import NetworkRecipe
from ponos.train.network.start import Start
from ponos.train.network.wording import fit_wording

_SAMPLED_BATCHES = 4


def train_network(
    data: TrainingData, recipe: NetworkRecipe, output: Path, start: Path | None = None
) -> Manifest:
    """Checkpoints go to `OUTPUT.partial`, and the same call resumes from them.

    A tenth of the threads is kept from training, to calibrate the 8-bit network on. `start` is a
    trained network to go on from, whose base and shape then replace the recipe's.
    """
    check_vacant(output)
    earlier = Start(start) if start else None
    recipe = earlier.shaped(recipe) if earlier else recipe
    material = Material.of(data, earlier)
    data.register(output)
    network, layout = new_network(recipe)
    if earlier:
        earlier.restore(network)
    base = base_of(network, recipe.base) if recipe.rank else None
    partial = output.with_name(f"{output.name}.partial")
    batches = plan(material.course, layout, material.lines, recipe)
    fit(network, batches, material.course.meanings(), recipe, partial / "checkpoint.pt")

    shape = settings.NetworkSettings(
        marks=layout.marks, budget=recipe.running, base=base, batches=True
    )
    manifest = Manifest(
        kind="network",
        settings=shape.model_dump() | {"recipe": recipe.model_dump()},
        **data.provenance.model_dump(),
    )
    vocabulary = data.vocabulary
    if earlier:
        _credit(earlier.manifest, manifest)
        vocabulary |= earlier.vocabulary
    with atomic_folder(output) as draft:
        sample = [each.inputs() for each in batches[:: max(1, len(batches) // _SAMPLED_BATCHES)]]
        export(network, sample, base, draft, recipe.round_by_token)
        layout.tokenizer.save(str(draft / settings.TOKENIZER_FILE), pretty=False)
        (draft / settings.LINES_FILE).write_text(json.dumps(material.lines, indent=0), "utf-8")
        vocabulary.save(draft)
        if wording := fit_wording(material.course, earlier.wording if earlier else None):
            wording.save(draft)
        manifest.write(draft)
        _calibrate(Network(draft, manifest), material, _expected_scale(data, earlier))
        manifest.write(draft)
    shutil.rmtree(partial, ignore_errors=True)
    return manifest


def _credit(earlier: Manifest, manifest: Manifest) -> None:
    sources = [*manifest.training_data, f"started from {earlier.name}", *earlier.training_data]
    manifest.training_data = list(dict.fromkeys(sources))
    manifest.communities = sorted({*manifest.communities, *earlier.communities})


def _expected_scale(data: TrainingData, earlier: Start | None) -> Scale:
    """Without the judgements, the head's first output learns nothing, and gets no weight."""
    if data.judgements:
        return Scale(weights=(0.5, 0.5), bias=0)
    return earlier.scale if earlier else Scale(weights=(0, 1), bias=0)


def _calibrate(network: Network, material: Material, expected: Scale) -> None:
    course, manifest = material.course, network.manifest
    everything = list(chain.from_iterable(material.checks.values()))
    reaction, labelling = calibrate_reactions(
        network, everything, course.reactions, course.meanings()
    )
    reception, predicting = calibrate_reception(network, material.reception_checks, expected)
    manifest.settings["reaction"] = reaction.model_dump(mode="json")
    manifest.settings["reception"] = reception.model_dump(mode="json")
    manifest.validation = labelling | predicting
