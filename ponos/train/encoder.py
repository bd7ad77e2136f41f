"""Trains the encoder labeller: a cross-encoder, stacked with a linear model and calibrated."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch
from transformers import AutoModel

from ponos.errors import InputError
from ponos.files import atomic_folder, check_vacant
from ponos.labellers.encoder import (
    NETWORK_FILE,
    TOKENIZER_FILE,
    EncoderSettings,
    Layout,
    Network,
    load_tokenizer,
)
from ponos.labellers.linear import pair_fields
from ponos.llm.loading import load_pretrained
from ponos.manifest import Manifest
from ponos.predictors.probe import as_replies
from ponos.text.features import Floats, Ints
from ponos.train.cross_encoder import CrossEncoder, EncoderRecipe, export, fine_tune
from ponos.train.data import FOLDS, Observed, TrainingData, is_held_out
from ponos.train.labeller import calibrate, fit_linear, reactions_in, targets_of


def train_encoder(data: TrainingData, output: Path, recipe: EncoderRecipe) -> Manifest:
    """The network learns how a text stands to its parent and, for `probe`, how it is received.

    A tenth of the threads is kept from it, to calibrate the int8 model on.
    """
    check_vacant(output)
    pairs = data.pairs()
    reactions = reactions_in(pairs)
    train = [each for each in pairs if not is_held_out(each.thread)]
    held_out = [each for each in pairs if is_held_out(each.thread)]
    if not held_out:
        raise InputError(f"too few threads to keep one in {FOLDS} for calibration; label more")
    data.register(output)
    linear = fit_linear(train, reactions).model

    torch.manual_seed(recipe.seed)
    body, source = load_pretrained(AutoModel, recipe.base, dtype=torch.float32)
    if source.cls_token_id is None or source.sep_token_id is None:
        raise InputError(f"{recipe.base} is not a BERT-style encoder")
    tokenizer = load_tokenizer(source.backend_tokenizer.to_str())
    layout = Layout(
        start=source.cls_token_id,
        separator=source.sep_token_id,
        reply_tokens=recipe.reply_tokens,
        comment_tokens=recipe.comment_tokens,
    )
    observed = Observed.of(data)
    observed = observed[np.array([not is_held_out(thread) for thread in observed.threads])]
    inputs = layout.encode(tokenizer, [e.pair for e in train] + as_replies(observed.comments))
    model = CrossEncoder(body, len(reactions) + 2)
    fine_tune(model, inputs, *_two_tasks(targets_of(train, reactions), observed, recipe), recipe)
    model.keep_outputs(len(reactions))

    with atomic_folder(output) as draft:
        export(model, inputs[0], draft / NETWORK_FILE)
        tokenizer.save(str(draft / TOKENIZER_FILE), pretty=False)
        linear.save(draft)
        checks = [each.pair for each in held_out]
        neural = Network(draft / NETWORK_FILE).run(layout.encode(tokenizer, checks), "scores")
        calibration, validation = calibrate(
            held_out, reactions, neural, linear.scores(pair_fields(checks))
        )
        settings = EncoderSettings(layout=layout, calibration=calibration)
        manifest = Manifest(
            kind="encoder",
            settings=settings.model_dump(mode="json") | {"recipe": asdict(recipe)},
            validation=validation,
            **data.provenance.model_dump(),
        )
        manifest.write(draft)
    return manifest


def _two_tasks(
    stances: Floats, observed: Observed, recipe: EncoderRecipe
) -> tuple[list[Floats], list[Ints]]:
    """The targets and epochs for the pairs, followed by the comments.

    A comment's reception is so noisy that a second look would only memorise it.
    """
    shares, pairs = observed.reception.expected, np.arange(len(stances))
    receptions = np.column_stack([shares, 1 - shares]) * observed.reception.weights[:, None]
    targets = [
        np.pad(stances, ((0, len(shares)), (0, 0))),
        np.pad(receptions, ((len(pairs), 0), (0, 0))),
    ]
    comments = len(pairs) + np.random.default_rng(recipe.seed).permutation(len(shares))
    return targets, [np.append(pairs, part) for part in np.array_split(comments, recipe.epochs)]
