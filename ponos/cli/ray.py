"""`ponos ray`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ponos.cli.options import with_model
from ponos.cli.score import MethodName

if TYPE_CHECKING:
    from ponos.model import Model

_log = logging.getLogger(__name__)


@with_model
def ray(
    model: "Model",
    task: Annotated[Literal["label", "score"], typer.Argument(help="What to do with each row.")],
    export: Annotated[Path, typer.Option("--input", help="A Parquet export of a corpus.")],
    output: Annotated[Path, typer.Option(help="The folder of Parquet parts to make.")],
    method: MethodName = "auto",
    address: Annotated[
        str | None, typer.Option(help="A cluster; by default Ray starts here.")
    ] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="The most workers to use.")] = None,
) -> None:
    """Label or score an exported corpus on a Ray cluster."""
    from ponos.batch.distributed import run_on_ray

    run_on_ray(task, model, export, output, method=method, address=address, workers=workers)
    _log.info("Wrote %s", output)
