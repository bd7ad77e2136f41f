"""What a network's folder holds."""

from pydantic import BaseModel

from ponos.network.layout import Budget, Marks

GRAPH_FILE = "network.onnx"
ADAPTER_FILE = "adapter.safetensors"
TOKENIZER_FILE = "tokenizer.json"
LINES_FILE = "communities.json"


class Base(BaseModel):
    """The encoder that an adapter needs: a hub id at a `revision`, or a folder.

    `matrices` maps each module that the graph leaves empty to its weights in the base's file.
    """

    source: str
    revision: str | None
    sha256: str
    megabytes: int
    matrices: dict[str, str]


class NetworkSettings(BaseModel):
    """A network with no `base` is whole. One that `batches` has fixed ranges for its 8-bit inputs.
    Any other sets them for each call, so it must read each passage alone.
    """

    marks: Marks
    budget: Budget
    base: Base | None = None
    batches: bool = False
