"""`ponos demo`."""

from typing import TYPE_CHECKING

from ponos.cli.options import with_model
from ponos.cli.score import show
from ponos.records import Comment

if TYPE_CHECKING:
    from ponos.model import Model

_COMMENTS = (
    Comment(
        "Congratulations, that took real work. You look so happy!",
        "loseit",
        "Down 40 pounds in a year",
    ),
    Comment(
        "The climate has always changed. This is just a scam to raise taxes.",
        "climate",
        "Warmest winter on record",
    ),
    Comment("Holy shit, that boss fight was fucking incredible.", "gaming", "Just finished it"),
)


@with_model
def demo(model: "Model") -> None:
    """Simulate, label and count the replies to a few example comments."""
    for comment, prediction in zip(_COMMENTS, model.score_many(_COMMENTS, "simulate"), strict=True):
        print(f'r/{comment.community}, under "{comment.title}"\n> {comment.text}')
        show(prediction)
