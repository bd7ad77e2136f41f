"""`ponos rate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ponos.cli.options import CorpusFile, resumable, with_model
from ponos.cli.output import JsonFlag, write_rows
from ponos.cli.score import MethodName
from ponos.corpus.splits import CORPUS_SPLIT
from ponos.tables import check_output

if TYPE_CHECKING:
    from ponos.model import Model


@with_model
def rate(
    model: "Model",
    corpus: CorpusFile,
    output: Annotated[Path, typer.Option(help="A table to write; the extension picks the format.")],
    method: MethodName = "auto",
    split: Annotated[str, typer.Option(help="Only its first part is rated.")] = CORPUS_SPLIT,
    most: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Score a corpus's comments with a big model, for a small one to learn from (--ratings)."""
    from ponos.batch.ratings import RATING_COLUMNS, rate_corpus

    check_output(output, corpus)
    with resumable(model, output) as model:
        rows = rate_corpus(model, corpus, method, split, most)
        write_rows(output, RATING_COLUMNS, rows, "Rated {} comments", as_json)
