"""Trains a simulator: a LoRA adapter that writes a community's likely replies."""

import json
import logging
import shutil
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import datasets
import numpy as np
import torch
from accelerate import Accelerator, InitProcessGroupKwargs
from accelerate.tracking import get_available_trackers
from peft import get_peft_model_state_dict
from pyarrow import parquet
from safetensors.torch import save

from ponos.errors import InputError, PonosError
from ponos.llm.bases import anchored
from ponos.llm.prompts import SimulatorFormat, Template, read_prompt
from ponos.manifest import Manifest, Provenance, short_hash
from ponos.model import Model
from ponos.predictors.simulator import ADAPTER_FILE, TEMPLATE_FILE, SimulatorSettings
from ponos.predictors.spread_fit import Reception, fit_spread, regression_scores
from ponos.records import REACTIONS, Example, Neighbour, Reaction
from ponos.support.chunks import batched
from ponos.support.files import atomic_folder, check_vacant
from ponos.support.progress import progress
from ponos.tables import open_table
from ponos.text import vocabulary
from ponos.train.calibration import calibrate_simulator
from ponos.train.data import TrainingData, is_held_out
from ponos.train.lessons import COLUMNS, lessons
from ponos.train.lora import LoraTrainer
from ponos.train.recipe import Recipe
from ponos.train.teachers import Teachers, neighbours_of

_log = logging.getLogger(__name__)

# The other processes wait while the first one reads the corpus.
_PATIENCE = InitProcessGroupKwargs(timeout=timedelta(hours=2))


def train_simulator(
    data: TrainingData, recipe: Recipe, output: Path, prompts: Path | None = None
) -> Manifest | None:
    """Train into `output`, a plain peft folder with a manifest, which the main process returns.

    Work in progress lives in `OUTPUT.partial`, and the same call goes on from there.
    """
    check_vacant(output)
    recipe = recipe.model_copy(update={"base": anchored(recipe.base)})
    if absent := set(recipe.trackers) - set(map(str, get_available_trackers())):
        raise InputError(f"the tracker {min(absent)!r} is unknown to accelerate, or not installed")
    template = Template(read_prompt("simulate.txt", prompts))
    layout = SimulatorFormat(template, recipe.limits, recipe.objective == "reaction")
    work = output.with_name(output.name + ".partial")
    accelerator = Accelerator(
        log_with=recipe.trackers or None, project_dir=output.parent, kwargs_handlers=[_PATIENCE]
    )
    trainer = LoraTrainer(recipe, accelerator)
    with accelerator.main_process_first():
        provenance = _prepare(data, recipe, layout, output, work, accelerator.num_processes)
        train, validation = (_open(work, name) for name in ("train", "validation"))

    accelerator.init_trackers(f"{output.name}.logs")
    loss_before, _ = trainer.evaluate(validation)
    steps = trainer.train(train, work / "checkpoint.pt", validation)
    loss, probabilities = trainer.evaluate(validation)
    scores = {"untuned_loss": loss_before, "loss": loss} if loss and loss_before else {}
    if len(validation):
        scores["threads"] = len(set(validation["thread"]))
    if loss:
        accelerator.log({"validation_loss": loss}, steps)
    weights, is_main = trainer.adapter_weights(), accelerator.is_main_process
    accelerator.end_training()
    if not is_main:
        return None

    taught = min(len(train), recipe.max_examples or len(train))
    settings = SimulatorSettings(
        base=recipe.base,
        limits=recipe.limits,
        reactions=layout.reactions,
        neighbours=recipe.neighbours,
    )
    if layout.reactions and len(validation):
        negative = REACTIONS.index(Reaction.CONDEMNATION_COMMENT)
        negatives, replies = (np.array(validation[name]) for name in ("negatives", "replies"))
        checks = probabilities[:, negative], Reception(negatives / replies, negatives, replies)
        settings.spread = fit_spread(*checks)
        scores |= regression_scores(*checks)
    manifest = Manifest(
        kind="simulator",
        prompt_hash=short_hash(template.text),
        settings=settings.model_dump(mode="json")
        | {"recipe": recipe.model_dump(), "examples": taught},
        validation={name: round(value, 4) for name, value in scores.items()},
        **provenance.model_dump(),
    )
    with atomic_folder(output) as draft:
        _save_adapter(trainer, weights, recipe, draft)
        (draft / TEMPLATE_FILE).write_text(template.text + "\n", encoding="utf-8", newline="\n")
        shutil.copy(work / vocabulary.FILE_NAME, draft)
        manifest.write(draft)
    shutil.rmtree(work)
    if not recipe.calibration_comments:
        return manifest
    del trainer  # Its copy of the base makes room for the one that writes replies.
    try:
        return calibrate_simulator(Model(output), data, recipe.calibration_comments)
    except PonosError as error:  # The adapter is saved, and works without.
        _log.warning("%s is not calibrated: %s", output, error)
        return manifest


def _prepare(
    data: TrainingData,
    recipe: Recipe,
    layout: SimulatorFormat,
    output: Path,
    work: Path,
    processes: int,
) -> Provenance:
    """Write the lessons to disk, unless an interrupted run of the same job has."""
    job, note = f"{recipe!r} {data!r} {layout.template!r} {processes}", work / "job.json"
    if not note.is_file():
        with atomic_folder(work) as draft:
            _write_lessons(data, recipe, layout, draft)
            data.register(output)
            data.vocabulary.save(draft)
            fields = {"job": job, "provenance": data.provenance.model_dump()}
            (draft / note.name).write_text(json.dumps(fields), encoding="utf-8")
    saved = json.loads(note.read_bytes())
    if saved["job"] != job:
        raise InputError(f"{work} holds a run with another recipe, data or number of processes")
    return Provenance(**saved["provenance"])


def _write_lessons(
    data: TrainingData, recipe: Recipe, layout: SimulatorFormat, folder: Path
) -> None:
    taught, teachers = 0, Teachers(data)
    with (
        open_table(folder / "train.parquet", COLUMNS) as teach,
        open_table(folder / "validation.parquet", COLUMNS) as hold_out,
        progress("Reading examples") as advance,
    ):
        validation: list[tuple[str, dict[str, Any]]] = []
        examples = teachers.examples(labelled=layout.reactions)
        for example, near in _with_neighbours(examples, data, recipe, layout):
            validates = recipe.validation_examples and is_held_out(example.thread)
            ratings = teachers.ratings(example.comment)
            for lesson in lessons(example, layout, recipe.top_replies, near, ratings):
                if validates:
                    validation.append((short_hash(repr(lesson)), lesson))
                else:
                    teach(lesson)
                    taught += 1
            if len(validation) > 2 * recipe.validation_examples:
                validation = _sample(validation, recipe.validation_examples)
            advance(1)
        kept = [lesson for _, lesson in _sample(validation, recipe.validation_examples)]
        for lesson in sorted(kept, key=lambda lesson: lesson["chars"]):
            hold_out(lesson)
    if not taught:
        raise InputError("there is no comment with a reply to learn from in the train split")


def _with_neighbours(
    examples: Iterator[Example], data: TrainingData, recipe: Recipe, layout: SimulatorFormat
) -> Iterator[tuple[Example, Sequence[Neighbour]]]:
    if not recipe.neighbours:
        yield from ((each, ()) for each in examples)
        return
    if not layout.shows_neighbours:
        raise InputError(f"the recipe sets `neighbours`, and {TEMPLATE_FILE} has no place for them")
    index = neighbours_of(data)
    for batch in batched(examples, 256):
        _, nearest = index.search([e.comment for e in batch], [e.thread for e in batch])
        yield from zip(batch, nearest, strict=True)


def _sample(
    keyed: list[tuple[str, dict[str, Any]]], count: int
) -> list[tuple[str, dict[str, Any]]]:
    """Those with the lowest hashes: a fair sample of a stream, in bounded memory."""
    return sorted(keyed, key=lambda each: each[0])[:count]


def _open(work: Path, name: str) -> Any:
    """Memory-mapped, so that the size of the data does not matter."""
    path = work / f"{name}.parquet"
    if not parquet.read_metadata(path).num_rows:
        return []
    datasets.disable_progress_bars()
    return datasets.Dataset.from_parquet(str(path), cache_dir=str(work / "cache"))


def _save_adapter(
    trainer: LoraTrainer, weights: dict[str, Any], recipe: Recipe, folder: Path
) -> None:
    named = get_peft_model_state_dict(trainer.peft_model, weights, save_embedding_layers=False)
    halved = {name: tensor.to("cpu", torch.float16).contiguous() for name, tensor in named.items()}
    (folder / ADAPTER_FILE).write_bytes(save(halved, {"format": "pt"}))
    trainer.config.base_model_name_or_path = recipe.base
    trainer.config.inference_mode = True
    trainer.config.save_pretrained(str(folder))
