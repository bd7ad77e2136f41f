"""`ponos import`, `describe`, `export` and `forget`."""

import logging
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ponos.cli.options import Communities, CorpusFile, StoredLabeller, with_reading
from ponos.cli.output import JsonFlag, print_counts, printable
from ponos.corpus.splits import CORPUS_SPLIT
from ponos.errors import InputError
from ponos.support.garbage import rare_collection
from ponos.tables import ReadOptions, cells

if TYPE_CHECKING:
    from ponos.corpus.merge import Tally
    from ponos.corpus.store import Corpus
    from ponos.sources.exports.reader import Reading

_log = logging.getLogger(__name__)

_SHOWN = 20


@with_reading
def import_(
    reading: ReadOptions,
    paths: Annotated[list[Path], typer.Argument(help="Files or folders, of any known format.")],
    corpus: CorpusFile,
    communities: Communities = None,
    since: Annotated[str | None, typer.Option(help="Keep rows from this date or time on.")] = None,
    until: Annotated[str | None, typer.Option(help="Keep rows before this date or time.")] = None,
    default_community: Annotated[str, typer.Option(help="For rows that name none.")] = "",
    as_json: JsonFlag = False,
) -> None:
    """Import dumps, platforms' exports or tables, and say how they were read. Rerun to resume."""
    from ponos.corpus.filling import filling
    from ponos.sources.importer import Selection, find_files, import_paths

    dates = _moment("--since", since, reading), _moment("--until", until, reading)
    selection = Selection(communities or (), *dates, default_community)
    files = find_files(paths)
    with filling(corpus) as store, rare_collection():
        report = import_paths(store, files, selection, reading)
        if report.tally.added or report.tally.skipped or not report.failures:
            summary = summarise(store, report.tally)
            if as_json:
                summary["read"] = list(map(asdict, report.readings))
            else:
                print_readings(report.readings)
            print_counts(summary, as_json)
        for failure in report.failures[:-1]:
            _log.error("error: %s", failure)
        if report.failures:
            raise InputError(report.failures[-1])


def describe(
    corpus: CorpusFile,
    server: Annotated[str, typer.Option(help="An OpenAI-compatible server with a vision model.")],
    server_model: Annotated[
        str | None, typer.Option(help="Its name, if there are several.")
    ] = None,
    prompts: Annotated[Path | None, typer.Option(help="A folder with describe_image.txt.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Describe the images of posts with a vision model, so that they join the context."""
    from ponos.corpus.store import Corpus
    from ponos.llm.prompts import read_prompt
    from ponos.llm.remote import RemoteBackend
    from ponos.sources.images import describe_images

    instruction = read_prompt("describe_image.txt", prompts)
    with Corpus(corpus, "write") as store:
        backend = RemoteBackend(server, server_model)
        run = describe_images(store, lambda url: backend.describe(instruction, url))
    print_counts(asdict(run), as_json)


def export(
    corpus: CorpusFile,
    output: Annotated[Path, typer.Option(help="The folder to make, with one file a split.")],
    file_format: Annotated[
        Literal["parquet", "jsonl"] | None, typer.Option("--format", help="Parquet by default.")
    ] = None,
    split: Annotated[str, typer.Option(help="Percentages of the threads.")] = CORPUS_SPLIT,
    top: Annotated[int, typer.Option(min=0, help="Replies kept for each comment; 0 is all.")] = 5,
    communities: Communities = None,
    labeller: StoredLabeller = None,
    as_json: JsonFlag = False,
) -> None:
    """Write comments in context, with their replies, as a data set split by thread."""
    from ponos.corpus.export import export as export_corpus
    from ponos.corpus.store import Corpus

    with Corpus(corpus) as store:
        counts = export_corpus(
            store,
            output,
            file_format=file_format or ("jsonl" if output.suffix == ".jsonl" else "parquet"),
            split=split,
            top=top or None,
            communities=communities or (),
            labeller=labeller,
        )
    print_counts(counts, as_json)


def forget(
    corpus: CorpusFile,
    comment: Annotated[list[str] | None, typer.Option(help="A comment's id. Repeatable.")] = None,
    thread: Annotated[list[str] | None, typer.Option(help="A post's id. Repeatable.")] = None,
    author: Annotated[list[str] | None, typer.Option(help="A user's name. Repeatable.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Erase comments, threads or authors for good, and name the models trained on them."""
    from ponos.corpus.erase import forget as erase
    from ponos.corpus.store import Corpus
    from ponos.learn.folder import Folder

    with Corpus(corpus, "write") as store:
        erased = erase(store, comments=comment or (), threads=thread or (), authors=author or ())
    print_counts(asdict(erased), as_json)
    if erased.models:
        _log.warning("Those models learnt from what was erased: retrain or delete them.")
    if folder := Folder.around(corpus):
        folder.remove_what_quotes()
        _log.warning(
            "%s is removed too. `ponos learn --output %s` writes it and the model anew.",
            folder.report,
            folder.root,
        )
    _log.info("Exports and backups made before now still hold it.")


def summarise(corpus: "Corpus", tally: "Tally") -> dict[str, object]:
    """The counts to print. Warns of what would leave `label` and `train` short of replies."""
    from ponos.corpus.links import count_links, lack_of_replies

    if tally.skipped and not any(tally.added.values()):
        causes = ", ".join(f"{count:,} {cause}" for cause, count in tally.skipped.most_common())
        _log.warning("No new row was added. Skipped: %s.", causes)
    links = count_links(corpus)
    if lack := lack_of_replies(corpus, links):
        _log.warning("%s", lack)
    elif links.lost_parents:
        _log.warning("The parents of %s comments are not in the corpus.", f"{links.lost_parents:,}")
    return {
        **corpus.counts(),
        **asdict(links),
        "added": {kind: tally.added[kind] for kind in ("posts", "comments")},
        "skipped": dict(tally.skipped.most_common()),
    }


def print_readings(readings: Iterable["Reading"]) -> None:
    for each in readings:
        others = f" and {len(each.files) - 1:,} more" if len(each.files) > 1 else ""
        print(f"{each.files[0]}{others}: {'; '.join([each.format, *each.notes])}")
        for role, columns in each.columns.items():
            print(f"  {role}:", printable(", ".join(map("=".join, columns.items()))))
            if unused := each.unused[role]:
                more = f" and {len(unused) - _SHOWN} more" if len(unused) > _SHOWN else ""
                print(f"    unused: {printable(', '.join(unused[:_SHOWN]))}{more}")


def _moment(name: str, value: str | None, options: ReadOptions) -> float | None:
    if value is None:
        return None
    try:
        # A bare 2022 would pass for seconds since 1970.
        moment = None if len(value.strip()) < len("20220131") else cells.timestamp(value, options)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from error
    if moment is None:
        raise InputError(f"{name}: {value!r} is not a whole date, such as 2022-01-31")
    return moment
