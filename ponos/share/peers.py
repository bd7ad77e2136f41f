"""Chooses among the peers that the operator lists, and fetches their models."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import httpx

from ponos.errors import InputError, RemoteError
from ponos.share import wire
from ponos.share.combining import faults_of
from ponos.share.profile import similarities
from ponos.share.wire import SharedKind, Tensors
from ponos.support.arrays import Floats
from ponos.support.http import Client, checked_url
from ponos.tables import Column, cells, has_columns, read_table
from ponos.tables.lines import list_lines

_COLUMNS = (
    Column("url", cells.identifier, required=True, aliases=("peer", "server", "address", "domain")),
    Column("followers", cells.integer, aliases=("shared_followers",)),
)


@dataclass
class Peer:
    """What became of one peer. `dropped` gives the reason."""

    url: str
    followers: int | None = None
    similarity: float | None = None
    share: float | None = None
    dropped: str | None = None
    tensors: Tensors = field(default_factory=dict, repr=False)

    @property
    def name(self) -> str:
        return str(httpx.URL(self.url).copy_with(userinfo=b""))


@dataclass(frozen=True)
class Asking:
    presample: int = 5
    best: int = 3
    seconds: float = 30


def read_peers(path: Path) -> list[Peer]:
    """A table of `url` and `followers`, or an address a line. The most followed come first."""
    if has_columns(path, _COLUMNS):
        found = [(row["url"], row["followers"]) for row in read_table(path, _COLUMNS)]
    else:
        found = [(line, None) for _, line in list_lines(path)]
    peers: dict[str, Peer] = {}
    for address, followers in found:
        try:
            if "." not in address and "://" not in address:
                raise InputError(f"{address!r} is not a server's name or address")
            url = str(checked_url(address if "://" in address else f"https://{address}")).rstrip(
                "/"
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        if peers.setdefault(url, peer := Peer(url, followers)) is not peer:
            raise InputError(f"{path} lists {peer.name} twice, which would give it two votes")
    if not peers:
        raise InputError(f"{path} lists no peers")
    return sorted(peers.values(), key=lambda each: -(each.followers or 0))


def choose(
    peers: Sequence[Peer],
    kind: SharedKind,
    profile: Floats,
    margins_of: Callable[[Tensors], Floats],
    outcomes: Floats,
    asking: Asking,
) -> list[Peer]:
    """The most similar peers whose models are sound. A dropped one gives way to the next."""

    profiles: dict[str, Floats] = {}

    def compare(peer: Peer) -> None:
        body = _fetch(peer, f"tfidf?kind={kind}", wire.MOST_PROFILE_BYTES, asking)
        profiles[peer.url] = wire.decode_profile(body)

    def download(peer: Peer) -> None:
        body = _fetch(peer, f"model?kind={kind}", wire.MOST_MODEL_BYTES, asking)
        peer.tensors = wire.decode_model(body, kind)

    def judge(fetched: Sequence[Peer]) -> None:
        faults = faults_of([margins_of(each.tensors) for each in fetched], outcomes)
        for peer, fault in zip(fetched, faults, strict=True):
            peer.dropped = fault

    # With no followers to go by, every peer is compared.
    wanted = asking.presample if any(each.followers for each in peers) else len(peers)
    compared = _first_sound(peers, wanted, compare)
    for peer, cosine in zip(
        compared, similarities(profile, [profiles[e.url] for e in compared]), strict=True
    ):
        peer.similarity = round(float(cosine), 4)
    compared.sort(key=lambda each: -(each.similarity or 0))
    return _first_sound(compared, asking.best, download, judge)


def _first_sound(
    peers: Sequence[Peer],
    count: int,
    ask: Callable[[Peer], None],
    judge: Callable[[Sequence[Peer]], None] = lambda _: None,
) -> list[Peer]:
    def attempt(peer: Peer) -> None:
        try:
            ask(peer)
        except RemoteError as error:
            peer.dropped = str(error)

    sound: list[Peer] = []
    waiting = list(peers)
    while waiting and (lacking := count - len(sound)):
        asked, waiting = waiting[:lacking], waiting[lacking:]
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(attempt, asked))
        judge(sound := sound + [each for each in asked if not each.dropped])
        sound = [each for each in sound if not each.dropped]
    return sound


def _fetch(peer: Peer, route: str, most_bytes: int, asking: Asking) -> bytes:
    with Client(peer.url) as client:
        return client.fetch(f"/api/v1/{route}", most_bytes=most_bytes, seconds=asking.seconds)
