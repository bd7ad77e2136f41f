"""`ponos learn` and `ponos report`."""

import logging
import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ponos.cli.corpus import print_readings, summarise
from ponos.cli.options import Communities, CorpusFile, StoredLabeller, with_reading
from ponos.cli.output import JsonFlag, print_counts, print_estimates, print_json, printable
from ponos.reports import check_report
from ponos.tables import ReadOptions

if TYPE_CHECKING:
    from ponos.corpus.store import Corpus
    from ponos.sources.importer import ImportReport

_log = logging.getLogger(__name__)


@with_reading
def learn(
    reading: ReadOptions,
    output: Annotated[Path, typer.Option(help="The folder to make, or to add to.")],
    exports: Annotated[
        list[Path] | None, typer.Argument(help="Files or folders, as for `ponos import`.")
    ] = None,
    communities: Communities = None,
    default_community: Annotated[str, typer.Option(help="For rows that name none.")] = "",
    labeller: Annotated[
        str | None, typer.Option(help="encoder, large, linear or a folder. It is remembered.")
    ] = None,
    tune: Annotated[
        bool, typer.Option("--tune", help="Train the network itself too. Needs the train extra.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Learn your community from its export, and say whether that beats the starter."""
    from ponos.learn import learning
    from ponos.learn.folder import Folder
    from ponos.sources.importer import Selection

    imported: dict[str, object] = {}

    def show(corpus: "Corpus", found: "ImportReport") -> None:
        imported.update(summarise(corpus, found.tally))
        if as_json:
            imported["read"] = list(map(asdict, found.readings))
        else:
            print_readings(found.readings)
            print_counts(imported, as_json=False)

    verdict = learning.learn(
        exports or (),
        output,
        selection=Selection(communities or (), default_community=default_community),
        reading=reading,
        labeller=labeller,
        tune=tune,
        on_imported=show,
    )
    folder = Folder(output)
    if as_json:
        paths = {"output": output, "report": folder.report, "corpus": folder.corpus}
        said = {"held_out": verdict.held_out, "verdict": " ".join(verdict.sentences())}
        print_json(
            {k: str(v) for k, v in paths.items()} | said | asdict(verdict) | {"imported": imported}
        )
    else:
        print()
        print_estimates(filter(None, [verdict.table()]))
        print(*verdict.sentences(), sep="\n")
        print(f"\nRead {folder.report}, then run: ponos serve --model {shlex.quote(str(output))}")
    _log.info(
        "%s and the report hold your users' text. To hand the model on, copy only %s.\n"
        "To erase someone: ponos forget --corpus %s --author NAME",
        folder.private,
        folder.model,
        shlex.quote(str(folder.corpus)),
    )


def report(
    corpus: CorpusFile,
    output: Annotated[Path, typer.Option(help="The HTML page to write.")],
    communities: Communities = None,
    labeller: StoredLabeller = None,
    as_json: JsonFlag = False,
) -> None:
    """Write one page on a labelled corpus: its PONOS over time, by thread and by comment."""
    check_report(output)
    from ponos.corpus.store import Corpus
    from ponos.overview.page import write_overview

    with Corpus(corpus) as store:
        overview = write_overview(store, output, labeller, communities or ())
    if as_json:
        print_json({"output": str(output), "findings": overview.findings, **asdict(overview.whole)})
    else:
        print(*map(printable, overview.findings), sep="\n")
    _log.info("Wrote %s. It quotes your users, so share it as you would the corpus.", output)
