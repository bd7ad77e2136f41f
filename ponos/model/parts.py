"""Finds the parts of a model folder, and the labeller that a runtime asks for."""

import pkgutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ponos.errors import InputError
from ponos.llm.bases import SMALL_LLM
from ponos.llm.opening import open_chat_backend
from ponos.manifest import FILE_NAME, Kind, Manifest
from ponos.records import Labeller
from ponos.runtime import LABELLERS, Runtime, connection_of
from ponos.support.resources import LARGE, SMOLLM2_SIMULATOR, STARTER

# `ponos learn` keeps its model in this subfolder, to replace it whole and apart from users' text.
INNER_BUNDLE = "model"
# A bundle's setting: the kinds of its parts that are copies of the starter's.
BORROWED = "borrowed"

# By name, so that `linear` never waits for ONNX Runtime to load.
_CLASSES: dict[Kind, str] = {
    "network": "ponos.labellers.network:NetworkLabeller",
    "encoder": "ponos.labellers.encoder:EncoderLabeller",
    "linear": "ponos.labellers.linear:LinearLabeller",
}
_NEURAL: tuple[Kind, ...] = ("network", "encoder")
_KINDS_BY_CHOICE: dict[str | None, tuple[Kind, ...]] = {
    None: (*_NEURAL, "linear"),
    "encoder": _NEURAL,
    "linear": ("linear",),
}


def find_model(name: Path | str | None) -> Path:
    if not name:
        return STARTER
    return LARGE if str(name) == "large" and not Path(name).is_dir() else Path(name)


def find_parts(folder: Path) -> dict[Kind, Path]:
    if folder == LARGE:
        borrowed = find_parts(STARTER)
        borrowed["network"] = LARGE
        # The starter's probe was fitted to the small network.
        return {kind: path for kind, path in borrowed.items() if kind != "probe"}
    kind = Manifest.read(folder).kind
    if kind != "bundle":
        return {kind: folder}
    parts: dict[Kind, Path] = {}
    for path in sorted(folder.glob(f"*/{FILE_NAME}")):
        kind = Manifest.read(path.parent).kind
        if kind == "bundle" and path.parent.name == INNER_BUNDLE:
            return find_parts(path.parent)
        if parts.setdefault(kind, path.parent) != path.parent:
            raise InputError(f"{folder}: both {parts[kind].name} and {path.parent.name} are {kind}")
    return parts


def parts_for(folder: Path, runtime: Runtime) -> dict[Kind, Path]:
    """An adapter fits one base, so the starter has a second for `--base smollm2-135m`."""
    parts = find_parts(folder)
    if is_ours(folder) and SMALL_LLM in Path(runtime.base or "").name.lower():
        parts["simulator"] = SMOLLM2_SIMULATOR
    return parts


def own_parts(folder: Path) -> dict[Kind, Path]:
    """Without those that `large`, or a folder of `ponos learn`, borrows from the starter."""
    if folder == LARGE:
        return {"network": LARGE}
    borrowed = main_manifest(folder).settings.get(BORROWED, ())
    return {kind: path for kind, path in find_parts(folder).items() if kind not in borrowed}


def main_manifest(folder: Path) -> Manifest:
    inner = folder / INNER_BUNDLE
    return Manifest.read(inner if (inner / FILE_NAME).is_file() else folder)


def is_ours(folder: Path) -> bool:
    return folder in (STARTER, LARGE)


def find_network(name: str) -> Path:
    """That of a folder, of `large` or of `starter`."""
    folder = STARTER if name == "starter" and not Path(name).is_dir() else find_model(name)
    if not (network := find_parts(folder).get("network")):
        raise InputError(f"{folder} holds no network")
    return network


def open_labeller(folder: Path, runtime: Runtime) -> Labeller:
    """A model with no labeller of its own borrows the starter's."""
    choice = runtime.labeller
    if choice == "few_shot":
        return _few_shot(runtime)
    if runtime.labeller_server:
        raise InputError("--labeller-server goes with --labeller few_shot")
    if choice in _KINDS_BY_CHOICE:
        return _trained([folder, STARTER], _KINDS_BY_CHOICE[choice])
    if not (chosen := find_model(choice)).is_dir():
        raise InputError(f"{choice!r} is neither a folder nor one of {', '.join(LABELLERS)}")
    return _trained([chosen], _KINDS_BY_CHOICE[None])


def _trained(folders: Sequence[Path], kinds: Sequence[Kind]) -> Labeller:
    for parts in map(find_parts, folders):
        for kind in kinds:
            if kind in parts:
                labeller: Labeller = pkgutil.resolve_name(_CLASSES[kind])(parts[kind])
                return labeller
    raise InputError(f"{folders[0]} holds no encoder or linear labeller")


def _few_shot(runtime: Runtime) -> Labeller:
    from ponos.labellers.few_shot import FewShotLabeller

    server, connection = runtime.labeller_server or runtime.server, connection_of(runtime)
    if runtime.labeller_server:  # One server's key is never sent to the other.
        connection = replace(
            connection, key=runtime.labeller_key, key_variable="PONOS_LABELLER_KEY"
        )
    elif runtime.labeller_key:
        raise InputError("labeller_key goes with labeller_server")
    model = runtime.labeller_model or (None if server else runtime.base or SMALL_LLM)
    backend = open_chat_backend(server=server, model=model, connection=connection)
    return FewShotLabeller(backend, runtime.prompts)
