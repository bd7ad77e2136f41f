"""Trains the encoder labeller: a cross-encoder, stacked with a linear model and calibrated."""

from dataclasses import asdict
from pathlib import Path

import torch
from transformers import AutoModel

from ponos.errors import InputError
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
from ponos.support.files import atomic_folder, check_vacant
from ponos.train.cross_encoder import CrossEncoder, EncoderRecipe, export, fine_tune
from ponos.train.data import FOLDS, TrainingData, is_held_out
from ponos.train.labeller import calibrate, fit_linear, reactions_in, targets_of


def train_encoder(data: TrainingData, output: Path, recipe: EncoderRecipe) -> Manifest:
    """A tenth of the threads is kept from training, to calibrate the int8 model on."""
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
    model = CrossEncoder(body, len(reactions))
    inputs = layout.encode(tokenizer, [each.pair for each in train])
    fine_tune(model, inputs, targets_of(train, reactions), recipe)
    layout.reply_tokens, layout.comment_tokens = recipe.running_tokens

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
