"""Finds the parts of a model folder, and the labeller that a runtime asks for."""

from collections.abc import Sequence
from pathlib import Path

from ponos.errors import InputError
from ponos.llm.bases import SMALL_LLM
from ponos.llm.opening import open_backend
from ponos.manifest import FILE_NAME, Kind, Manifest
from ponos.records import Labeller
from ponos.runtime import LABELLERS, Runtime
from ponos.support.resources import STARTER

_TRAINED_LABELLERS: tuple[Kind, ...] = ("encoder", "linear")


def find_parts(folder: Path) -> dict[Kind, Path]:
    kind = Manifest.read(folder).kind
    if kind != "bundle":
        return {kind: folder}
    parts: dict[Kind, Path] = {}
    for path in sorted(folder.glob(f"*/{FILE_NAME}")):
        kind = Manifest.read(path.parent).kind
        if parts.setdefault(kind, path.parent) != path.parent:
            raise InputError(f"{folder}: both {parts[kind].name} and {path.parent.name} are {kind}")
    return parts


def open_labeller(folder: Path, runtime: Runtime) -> Labeller:
    """A model with no labeller of its own borrows the starter's."""
    choice = runtime.labeller
    if choice == "few_shot":
        return _few_shot(runtime)
    if choice and choice not in LABELLERS:
        if not Path(choice).is_dir():
            raise InputError(f"{choice!r} is neither a folder nor one of {', '.join(LABELLERS)}")
        return _trained([Path(choice)], _TRAINED_LABELLERS)
    return _trained([folder, STARTER], [k for k in _TRAINED_LABELLERS if choice in (None, k)])


def _trained(folders: Sequence[Path], kinds: Sequence[Kind]) -> Labeller:
    for parts in map(find_parts, folders):
        if "encoder" in parts and "encoder" in kinds:
            from ponos.labellers.encoder import EncoderLabeller

            return EncoderLabeller(parts["encoder"])
        if "linear" in parts and "linear" in kinds:
            from ponos.labellers.linear import LinearLabeller

            return LinearLabeller(parts["linear"])
    raise InputError(f"{folders[0]} holds no {' or '.join(kinds)} labeller")


def _few_shot(runtime: Runtime) -> Labeller:
    from ponos.labellers.few_shot import FewShotLabeller

    backend = open_backend(
        server=runtime.server,
        server_model=runtime.labeller_model,
        base=runtime.labeller_model or runtime.base or SMALL_LLM,
        connection=runtime.connection,
    )
    return FewShotLabeller(backend, runtime.prompts)
