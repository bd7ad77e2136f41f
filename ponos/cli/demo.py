"""`ponos demo`."""

import logging
from typing import TYPE_CHECKING, Annotated

import typer

from ponos.cli.options import with_model
from ponos.cli.score import show
from ponos.errors import UnreachableError
from ponos.records import Comment
from ponos.support.resources import LARGE, STARTER

if TYPE_CHECKING:
    from ponos.model import Model

_log = logging.getLogger(__name__)

_DIVISIVE = "The city should tear up half of its parking and hand the space to bikes."
COMMENTS = (
    Comment(
        "Congratulations, that took real work. You look so happy!",
        "loseit",
        "Down 40 pounds in a year",
    ),
    Comment("Holy shit, that boss fight was fucking incredible.", "gaming", "Just finished it"),
    Comment(
        "It's sweet that you keep posting these when nobody has ever liked one.",
        "painting",
        "Another landscape",
    ),
    Comment(
        "Anyone still working from home is just hiding how little they do.",
        "remotework",
        "Called back to the office",
    ),
    Comment(_DIVISIVE, "urbanplanning"),
    Comment(_DIVISIVE, "cars"),
)


@with_model
def demo(
    model: "Model",
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Write, label and count replies, as the paper does.")
    ] = False,
) -> None:
    """Score kind, cruel and divisive comments; with `large`, unless a model is named."""
    from ponos.model import Model, parts

    runtime, is_ours = model.runtime, parts.is_ours(model.folder)
    names_simulator = runtime.server or runtime.base or runtime.untuned
    simulate = (
        simulate
        or bool(names_simulator)
        or (not is_ours and "simulator" in parts.own_parts(model.folder))
    )
    if simulate or not is_ours:
        predictions = model.score_batch(COMMENTS, "simulate" if simulate else "auto")
    else:
        try:
            predictions = Model(LARGE, runtime).score_batch(COMMENTS)
        except UnreachableError as error:
            _log.warning(
                "%s\nThese scores are the starter's, which reads an audience poorly", error
            )
            predictions = Model(STARTER, runtime).score_batch(COMMENTS)
    for comment, prediction in zip(COMMENTS, predictions, strict=True):
        place = f', under "{comment.title}"' if comment.title else ""
        print(f"r/{comment.community}{place}\n> {comment.text}")
        show(prediction)
        print()
