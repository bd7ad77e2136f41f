"""`ponos collect reddit` and `ponos collect mastodon`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ponos.cli.corpus import summarise
from ponos.cli.options import CorpusFile
from ponos.cli.output import JsonFlag, print_counts
from ponos.support.extras import require_extra

if TYPE_CHECKING:
    from ponos.sources.collecting import Collector

app = typer.Typer(help="Collect live threads. Run it again to resume.", no_args_is_help=True)

Limit = Annotated[int, typer.Option(min=1, help="How many threads.")]
Refresh = Annotated[bool, typer.Option("--refresh", help="Fetch finished threads again.")]


@app.command()
def reddit(
    community: Annotated[str, typer.Argument(help="The subreddit.")],
    corpus: CorpusFile,
    sort: Annotated[Literal["new", "hot", "top", "controversial"], typer.Option()] = "new",
    api_url: Annotated[str | None, typer.Option(help="A proxy or mirror of Reddit's API.")] = None,
    limit: Limit = 100,
    refresh: Refresh = False,
    as_json: JsonFlag = False,
) -> None:
    """Collect whole threads through PRAW, with praw_client_id and praw_client_secret set."""
    require_extra("reddit", "Collecting from Reddit")
    from ponos.sources.reddit_api import RedditCollector

    _run(RedditCollector(community, sort, api_url), corpus, limit, refresh, as_json)


@app.command()
def mastodon(
    server: Annotated[str, typer.Argument(help="The server's name or address.")],
    corpus: CorpusFile,
    hashtag: Annotated[str | None, typer.Option(help="Only local posts with this tag.")] = None,
    limit: Limit = 100,
    refresh: Refresh = False,
    as_json: JsonFlag = False,
) -> None:
    """Collect a server's public threads. A token, if any, goes in PONOS_MASTODON_TOKEN."""
    from ponos.sources.mastodon_api import MastodonCollector

    token = os.environ.get("PONOS_MASTODON_TOKEN") or None
    _run(MastodonCollector(server, token=token, hashtag=hashtag), corpus, limit, refresh, as_json)


def _run(collector: "Collector", corpus: Path, limit: int, refresh: bool, as_json: bool) -> None:
    from ponos.corpus.filling import filling
    from ponos.sources.collecting import collect

    with filling(corpus) as store:
        summary = summarise(store, collect(store, collector, limit, refresh=refresh))
    print_counts(summary, as_json)
