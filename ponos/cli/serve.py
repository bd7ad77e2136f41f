"""`ponos serve`."""

from typing import TYPE_CHECKING, Annotated

import typer

from ponos.cli.options import with_model

if TYPE_CHECKING:
    from ponos.model import Model


@with_model
def serve(
    model: "Model",
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    no_auth: Annotated[
        bool, typer.Option("--no-auth", help="Allow an address other than loopback, open to all.")
    ] = False,
    show_replies: Annotated[
        bool, typer.Option("--show-replies", help="Return simulated text, which can be abusive.")
    ] = False,
) -> None:
    """Serve scores over HTTP."""
    from ponos.server.api import create_app
    from ponos.server.running import check_exposure, run

    check_exposure(host, no_auth)
    run(create_app(model, show_replies=show_replies), host, port)
