"""Builds a local model from peers' models. A failed run leaves the last one in place."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from ponos.errors import InputError, RemoteError
from ponos.manifest import FILE_NAME, Manifest
from ponos.share.combining import blend
from ponos.share.decisions import Decisions
from ponos.share.features import Features
from ponos.share.general import General
from ponos.share.peers import Asking, Peer, choose
from ponos.share.profile import profile_of
from ponos.share.removal import NETWORK, RemovalModel, chunks_of, require_both_kinds
from ponos.support.arrays import Flags, Floats
from ponos.support.files import check_vacant, replaced_folder
from ponos.support.progress import progress

Rule = Literal["blend", "vote"]

MOST_SAMPLED = 10_000
_PULLED = "pulled from "


def pull_removal(
    peers: Sequence[Peer],
    decisions: Decisions,
    output: Path,
    asking: Asking,
    rule: Rule = "blend",
    general: General | None = None,
) -> Manifest:
    """`peers` are filled in with what became of each. A `general` model joins a blend."""
    if len(decisions.removed):
        require_both_kinds(decisions, 1)
    sample, removed = Features.of(decisions.texts[:MOST_SAMPLED]), decisions.removed[:MOST_SAMPLED]
    general = general if rule == "blend" else None
    encoder = general.encoder if general else None

    def chunks(read: Features) -> Iterator[tuple[Features, Flags]]:
        if len(decisions.removed) > len(removed):
            with progress("Learning from decisions", len(decisions.removed)) as advance:
                for chunk in chunks_of(decisions.decided, decisions.removed, encoder):
                    yield chunk
                    advance(len(chunk[1]))
        elif len(removed):  # The sample holds them all.
            yield read[np.arange(len(removed))], removed

    def write(folder: Path) -> Manifest:
        chosen = choose(
            peers,
            "removal",
            profile_of(decisions.texts),
            lambda tensors: RemovalModel.of_tensors(tensors).margins(sample),
            removed.astype(float),
            asking,
        )
        members = [
            RemovalModel.of_tensors(each.tensors).members[0] for each in at_least_one(chosen, peers)
        ]
        shares = np.full(len(members), 1 / len(members))
        if rule == "blend":
            # Only now, so that the network's time is not spent when no peer answers.
            read = Features.of(decisions.texts[:MOST_SAMPLED], encoder) if encoder else sample
            others = general.members if general else ()
            mixed, shares = blend(members, read, removed, chunks(read), others)
            members = [mixed]
        (model := RemovalModel(members, encoder=encoder)).save(folder)
        settings = {"rule": rule, **model.settings}
        manifest = Manifest(kind="removal", settings=settings, labeller="peers' decisions")
        manifest.training_data = [f"{len(decisions.removed):,} local decisions"]
        if general:
            manifest.training_data.append(f"blended with {general.name}")
        return credit(manifest, chosen, shares, folder)

    return replace_pull(output, write)


def at_least_one(chosen: list[Peer], peers: Sequence[Peer]) -> list[Peer]:
    if not chosen:
        reasons = "; ".join(f"{each.name}: {each.dropped}" for each in peers if each.dropped)
        raise RemoteError(f"no peer could be used, and nothing was changed. {reasons}")
    return chosen


def credit(manifest: Manifest, chosen: Sequence[Peer], shares: Floats, folder: Path) -> Manifest:
    for peer, share in zip(chosen, shares.tolist(), strict=True):
        peer.share = round(share, 4)
        manifest.training_data.append(_PULLED + peer.name)
    manifest.write(folder)
    return manifest


def replace_pull(output: Path, write: Callable[[Path], Manifest]) -> Manifest:
    with replaced_folder(output) as draft:
        if (output / FILE_NAME).is_file():
            earlier = Manifest.read(output)
            if not any(each.startswith(_PULLED) for each in earlier.training_data):
                raise InputError(f"{output} is not from an earlier pull, so it is not replaced")
            own = {FILE_NAME, *earlier.weights, *earlier.settings.keys() & {NETWORK}}
            if others := {each.name for each in output.iterdir()} - own:
                raise InputError(f"{output} is replaced whole, and {min(others)} would be lost")
        else:
            check_vacant(output)
        return write(draft)
