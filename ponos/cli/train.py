"""`ponos train` and its subcommands, and `ponos base`."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ponos.cli.options import (
    Communities,
    ModelOutput,
    OptionalCorpus,
    StoredLabeller,
    group,
    only_with,
    with_reading,
)
from ponos.cli.output import JsonFlag, print_trained
from ponos.corpus.splits import CORPUS_SPLIT
from ponos.errors import InputError
from ponos.support.extras import require_extra
from ponos.support.resources import STARTER
from ponos.tables import ReadOptions

if TYPE_CHECKING:
    from ponos.manifest import Manifest
    from ponos.train.data import TrainingData

_log = logging.getLogger(__name__)

app = typer.Typer(help="Train a labeller or a predictor.", no_args_is_help=True)

Base = Annotated[
    str | None, typer.Option(help="The base model: a hub id, a folder or a .gguf file.")
]
Ratings = Annotated[
    list[Path] | None, typer.Option(help="A table from `ponos rate`, to learn from. Repeatable.")
]
Judgements = Annotated[
    bool, typer.Option("--judgements", help="Also ponos's own judgements; needs --data.")
]
FromScratch = Annotated[
    bool,
    typer.Option("--from-scratch", help="Do not start from the starter; an encoder never does."),
]


@with_reading
def _data(
    reading: ReadOptions,
    corpus: OptionalCorpus = None,
    tables: Annotated[
        list[Path] | None,
        typer.Option("--input", help="A table of comment, reply, label. Repeatable."),
    ] = None,
    benchmark: Annotated[
        Path | None, typer.Option("--data", help="The benchmark's folder; its train split is used.")
    ] = None,
    split: Annotated[
        str, typer.Option(help="The corpus's split; its first part is used.")
    ] = CORPUS_SPLIT,
    communities: Communities = None,
    labeller: StoredLabeller = None,
) -> "TrainingData":
    from ponos.train.data import TrainingData

    return TrainingData(
        corpus, tables or (), benchmark, split, communities or (), labeller, reading
    )


with_data = group("data", _data)


@app.command()
@with_data
def network(
    data: "TrainingData",
    output: ModelOutput,
    recipe: Annotated[
        str | None, typer.Option(help="A file, or one of ours: `small`, or with --start `tune`.")
    ] = None,
    base: Annotated[str | None, typer.Option(help="Any encoder: a hub id or a folder.")] = None,
    epochs: Annotated[int | None, typer.Option(min=1, help="Passes over the labels.")] = None,
    judgements: Judgements = False,
    ratings: Ratings = None,
    as_json: JsonFlag = False,
    start: Annotated[
        str | None, typer.Option(help="A network to go on from: a folder, `starter` or `large`.")
    ] = None,
) -> None:
    """Tune an encoder to label replies and to predict PONOS. Run it again to resume."""
    if start and base:
        raise InputError("--start brings its own base: leave out --base")
    data = replace(data, judgements=judgements, ratings=ratings or ())
    recipe = recipe or ("tune" if start else "small")
    print_trained(_train_network(data, output, recipe, base, epochs, start), output, as_json)


def _train_network(
    data: "TrainingData",
    output: Path,
    recipe: str,
    base: str | None,
    epochs: int | None,
    start: str | None = None,
) -> "Manifest":
    require_extra("train", "Training an encoder")
    from ponos.train.network.recipe import NetworkRecipe

    settings = NetworkRecipe.load(recipe, base=base)
    settings = settings.with_epochs(epochs) if epochs else settings
    from ponos.model.parts import find_network
    from ponos.train.network.trainer import train_network

    return train_network(data, settings, output, find_network(start) if start else None)


@app.command()
@with_data
def labeller(
    data: "TrainingData",
    output: ModelOutput,
    kind: Annotated[
        Literal["linear", "encoder"],
        typer.Option(help="An encoder is as from `ponos train network`."),
    ] = "linear",
    base: Annotated[
        str | None, typer.Option(help="For an encoder: a BERT-style hub id or folder.")
    ] = None,
    epochs: Annotated[int | None, typer.Option(min=1, help="For an encoder.")] = None,
    from_scratch: FromScratch = False,
    as_json: JsonFlag = False,
) -> None:
    """Learn to label replies, from people's labels or from a big model's."""
    only_with("--kind encoder", kind == "encoder", base=base, epochs=epochs)
    if kind == "linear":
        from ponos.train.labeller import train_linear

        manifest = train_linear(data, output, None if from_scratch else STARTER / "linear")
    else:
        manifest = _train_network(data, output, "small", base, epochs)
    print_trained(manifest, output, as_json)


@app.command()
@with_data
def baseline(
    data: "TrainingData",
    output: ModelOutput,
    ratings: Ratings = None,
    from_scratch: FromScratch = False,
    as_json: JsonFlag = False,
    judgements: Judgements = False,
) -> None:
    """Fit `direct`, the predictor for small hosts."""
    from ponos.train.baseline import train_baseline

    data = replace(data, judgements=judgements, ratings=ratings or ())
    start = None if from_scratch else STARTER / "direct"
    print_trained(train_baseline(data, output, start), output, as_json)


@app.command()
@with_data
def blend(
    data: "TrainingData",
    output: ModelOutput,
    model: Annotated[
        Path | None, typer.Option(help="A network, a simulator or a bundle of them, to include.")
    ] = None,
    server: Annotated[str | None, typer.Option(help="A server that runs that simulator.")] = None,
    server_model: Annotated[str | None, typer.Option(help="Its name on the server.")] = None,
    from_scratch: FromScratch = False,
    as_json: JsonFlag = False,
) -> None:
    """Fit `direct` and `probe`, weigh them and any simulator, and bundle the best for `auto`."""
    only_with("--model", model, server=server)
    only_with("--server", server, server_model=server_model)
    from ponos import load
    from ponos.train.blend import train_blend

    included = load(model, server=server, server_model=server_model) if model else None
    start = None if from_scratch else STARTER / "direct"
    print_trained(train_blend(data, output, included, start), output, as_json)


@app.command()
def merge(
    output: ModelOutput,
    model: Annotated[Path | None, typer.Option(help="The simulator; else the starter's.")] = None,
    base: Base = None,
) -> None:
    """Fold an adapter into its base model, as a plain folder that vLLM serves faster."""
    require_extra("train", "Merging an adapter")
    from ponos import load
    from ponos.train.merge import merge as merge_adapter

    merge_adapter(load(model, base=base).simulator, output, base)
    _log.info("Wrote %s", output)


@app.command()
@with_data
def simulator(
    data: "TrainingData",
    output: ModelOutput,
    recipe: Annotated[
        str, typer.Option(help="A recipe file, or the name of one of ours.")
    ] = "small-cpu",
    base: Base = None,
    max_examples: Annotated[int | None, typer.Option(help="Train on a subset this big.")] = None,
    prompts: Annotated[Path | None, typer.Option(help="A folder with your simulate.txt.")] = None,
    as_json: JsonFlag = False,
    judgements: Judgements = False,
    ratings: Ratings = None,
) -> None:
    """Teach a language model a community's replies, with LoRA. Run it again to resume."""
    require_extra("train", "Training a simulator")
    from ponos.train.recipe import Recipe

    data = replace(data, judgements=judgements, ratings=ratings or ())
    settings = Recipe.load(recipe, base=base, max_examples=max_examples)
    from ponos.train.simulator import train_simulator

    if manifest := train_simulator(data, settings, output, prompts):
        print_trained(manifest, output, as_json)


@app.command()
@with_data
def calibration(
    data: "TrainingData",
    model: Annotated[Path, typer.Option(help="A simulator, whose manifest is rewritten.")],
    comments: Annotated[int, typer.Option(min=30, help="The most comments to simulate.")] = 400,
    server: Annotated[str | None, typer.Option(help="A server that runs the simulator.")] = None,
    server_model: Annotated[str | None, typer.Option(help="Its name on the server.")] = None,
    untuned: Annotated[bool, typer.Option("--untuned", help="For the base alone.")] = False,
    reply_labeller: Annotated[
        str | None, typer.Option(help="Of the simulated replies, as for `ponos score --labeller`.")
    ] = None,
    labeller_server: Annotated[str | None, typer.Option(help="For few_shot.")] = None,
    labeller_model: Annotated[str | None, typer.Option(help="For few_shot.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Calibrate `simulate` and `reaction`, on the threads that their training left out."""
    only_with("--server", server, server_model=server_model)
    from ponos import load
    from ponos.train.calibration import calibrate_simulator

    opened = load(
        model,
        server=server,
        server_model=server_model,
        untuned=untuned,
        labeller=reply_labeller,
        labeller_server=labeller_server,
        labeller_model=labeller_model,
    )
    print_trained(calibrate_simulator(opened, data, comments), opened.simulator.folder, as_json)


def base(
    name: Annotated[
        str, typer.Argument(help="A short name, a .gguf file, a folder or an adapter.")
    ],
) -> None:
    """Print where a base model is, for vLLM. A .gguf file is converted, once."""
    from ponos.llm.bases import for_serving

    print(for_serving(name))
