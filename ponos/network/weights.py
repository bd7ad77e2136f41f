"""Builds an adapter's 8-bit weights from its base encoder, once, with numpy alone."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import load_file, save_file

from ponos.errors import InputError, UnreachableError
from ponos.network.settings import Base
from ponos.support.arrays import Floats
from ponos.support.files import atomic_file, cache_folder, sha256_of

_log = logging.getLogger(__name__)

BASE_FILE = "model.safetensors"
Tensors = dict[str, np.ndarray]


def quantised(name: str, matrix: Floats) -> Tensors:
    """A module's weights as integers, with a scale for each row. Products take them transposed."""
    is_table = name.endswith("embeddings")
    # Without VNNI, x86 sums two 8-bit products in 16 bits; 7-bit weights cannot overflow that.
    scale = np.maximum(np.abs(matrix).max(axis=1), 1e-8) / (127 if is_table else 63)
    integers = np.rint(matrix / scale[:, None]).astype(np.int8)
    return {
        f"{name}.integers": integers if is_table else np.ascontiguousarray(integers.T),
        f"{name}.scale": scale.astype(np.float32),
    }


def merged_weights(base: Base, adapter: Path) -> Tensors:
    """The base with the adapter folded in. Only the first call needs the base."""
    cached = cache_folder() / f"network-{base.sha256[:8]}-{sha256_of(adapter)[:16]}.safetensors"
    if cached.is_file():
        try:
            return load_file(cached)
        except SafetensorError:
            _log.warning("%s is damaged, and is being built again", cached)
    source = base_file(base.source, base.revision, f" ({base.megabytes} MB)")
    if sha256_of(source) != base.sha256:
        raise InputError(f"{source} is not the base that {adapter} was trained on")
    tensors = {k: v for each in _merged(base, source, load_file(adapter)) for k, v in each.items()}
    try:
        with atomic_file(cached) as draft:
            save_file(tensors, draft)
            draft.chmod(0o644)  # It is written owner-only, and a server may be another user.
    except InputError as error:
        _log.warning("The weights are not cached, so each start is slow: %s", error)
    return tensors


def base_file(source: str, revision: str | None = None, size: str = "") -> Path:
    """The weights of a folder, or those of a hub model, which are fetched if need be."""
    if Path(source).is_absolute():
        if not (path := Path(source) / BASE_FILE).is_file():
            raise InputError(f"{path} is missing: an adapter needs its base in that one file")
        return path

    import huggingface_hub as hub

    if isinstance(found := hub.try_to_load_from_cache(source, BASE_FILE, revision=revision), str):
        return Path(found)
    logging.getLogger(hub.__name__).setLevel(logging.ERROR)  # Or retries bury our one line.
    try:
        hub.get_hf_file_metadata(hub.hf_hub_url(source, BASE_FILE, revision=revision), timeout=15)
        _log.info("Fetching %s%s, once", source, size)
        return Path(hub.hf_hub_download(source, BASE_FILE, revision=revision))
    except PermissionError as error:
        raise InputError(f"cannot keep {source}: {error}; set XDG_CACHE_HOME") from error
    except Exception as error:  # The hub's client raises those of whichever HTTP library it uses.
        cause = " ".join(str(error).split())[:80] or type(error).__name__
        raise UnreachableError(
            f"cannot fetch {source}{size} from Hugging Face ({cause}): go online once, or copy "
            f"{cache_folder()} from a host that has run this model, or use the starter"
        ) from error


def _merged(base: Base, source: Path, factors: Tensors) -> Iterator[Tensors]:
    with safe_open(source, "np") as file:
        for name, key in base.matrices.items():
            matrix = file.get_tensor(key).astype(np.float32)
            if f"{name}.up" in factors:
                # In double precision, or the rounding would depend on the host's BLAS.
                matrix += factors[f"{name}.up"].astype(float) @ factors[f"{name}.down"]
            yield quantised(name, matrix)
