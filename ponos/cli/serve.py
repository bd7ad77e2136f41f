"""`ponos serve`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ponos.cli.options import with_model
from ponos.errors import InputError
from ponos.support.resources import STARTER

if TYPE_CHECKING:
    from ponos.model import Model


@with_model
def serve(
    model: "Model",
    config: Annotated[
        Path | None,
        typer.Option(envvar="PONOS_CONFIG", help="A TOML file of models, keys and limits."),
    ] = None,
    host: Annotated[str | None, typer.Option(help="127.0.0.1 by default.")] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="8000 by default.")] = None,
    no_auth: Annotated[
        bool, typer.Option("--no-auth", help="Allow an address other than loopback with no keys.")
    ] = False,
    show_replies: Annotated[
        bool, typer.Option("--show-replies", help="Return simulated text, which can be abusive.")
    ] = False,
    auto: Annotated[
        str | None, typer.Option(help="The method for requests that name none.")
    ] = None,
    corpus: Annotated[Path | None, typer.Option(help="For neighbours and judge.")] = None,
    toxicity: Annotated[
        str | None,
        typer.Option(help="Answer Perspective's TOXICITY with `ponos`, or a `ponos share` model."),
    ] = None,
    forecaster: Annotated[Path | None, typer.Option(help="A model for /v1/forecast.")] = None,
    share: Annotated[
        list[Path] | None, typer.Option(help="Publish this model to peers. Repeatable.")
    ] = None,
    attribute: Annotated[
        list[str] | None,
        typer.Option(help="As --toxicity, for any attribute: INSULT=ponos. Repeatable."),
    ] = None,
) -> None:
    """Serve scores over HTTP. The flags for a model are those of the default one."""
    from ponos.runtime import Runtime
    from ponos.server.api import create_app
    from ponos.server.running import check_exposure, run
    from ponos.server.settings import DEFAULT, load_settings

    usual = asdict(Runtime())
    default = {name: value for name, value in asdict(model.runtime).items() if value != usual[name]}
    folder = None if model.folder == STARTER else model.folder
    default |= _given(
        folder=folder, auto=auto, corpus=corpus, toxicity=toxicity, forecaster=forecaster
    )
    if attribute:
        default["attributes"] = dict(map(_mapping, attribute))
    flags = _given(host=host, port=port, no_auth=no_auth, show_replies=show_replies, share=share)
    if concurrency := default.pop("concurrency", None):
        flags["limits"] = {"llm_concurrency": concurrency}
    settings = load_settings(config, flags | {"models": {DEFAULT: default}})
    check_exposure(settings)
    limits = settings.limits
    longest = limits.body_seconds + limits.fallback_seconds + limits.timeout_seconds
    run(create_app(settings), settings.host, settings.port, grace_seconds=longest)


def _mapping(flag: str) -> tuple[str, str]:
    name, _, scorer = flag.partition("=")
    if not (name and scorer):
        raise InputError(f"--attribute takes NAME=ponos or NAME=FOLDER, not {flag!r}")
    return name.lower(), scorer  # As the environment's names are, so that it overrides them.


def _given(**flags: Any) -> dict[str, Any]:
    return {
        name: value for name, value in flags.items() if value is not None and value is not False
    }
