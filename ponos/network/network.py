"""A trained network, run by ONNX Runtime."""

import json
import threading
from collections.abc import Sequence
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np
import onnxruntime

from ponos.manifest import Manifest
from ponos.network import settings
from ponos.network.audience import audience_text, known_line
from ponos.network.layout import Layout, Passage, Role, load_tokenizer
from ponos.network.rows import lay_out
from ponos.network.weights import merged_weights
from ponos.records import Comment, Pair
from ponos.support.arrays import Floats
from ponos.support.cores import on_every_core
from ponos.text.cleaning import mask

OUTPUTS = ("reactions", "receptions", "features")

_open: WeakValueDictionary[tuple[Path, str], "Network"] = WeakValueDictionary()
_opening = threading.Lock()


class Network:
    """Runs each passage alone: int8 ranges are set per call, so batch mates would shift a result.

    `lines` describes the communities that it knows, by name.
    """

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder, self.manifest = folder, manifest
        shape = manifest.parse_settings(settings.NetworkSettings)
        tokenizer = manifest.file(folder, settings.TOKENIZER_FILE).read_text("utf-8")
        self.layout = Layout(load_tokenizer(tokenizer), shape.marks, shape.budget)
        lines = manifest.file(folder, settings.LINES_FILE).read_bytes()
        self.lines: dict[str, str] = json.loads(lines)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        if shape.base:
            tensors = merged_weights(shape.base, manifest.file(folder, settings.ADAPTER_FILE))
            values = list(map(onnxruntime.OrtValue.ortvalue_from_numpy, tensors.values()))
            options.add_external_initializers(list(tensors), values)
        graph = manifest.file(folder, settings.GRAPH_FILE)
        self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])

    @classmethod
    def open(cls, folder: Path) -> "Network":
        """A labeller and a predictor of one folder share one copy of its weights."""
        manifest = Manifest.read(folder, "network")
        key = folder.resolve(), manifest.name
        with _opening:
            _open[key] = network = _open.get(key) or cls(folder, manifest)
        return network

    def reactions(self, pairs: Sequence[Pair]) -> Floats:
        """Scores [n, 5]. A reply's stance is plain from its comment, so no context is read."""

        def passage(pair: Pair) -> Passage:
            # `mask` spells out a reply that is a bare gesture: training holds too few of those.
            reply = self.layout.span(Role.REPLY, mask(pair.reply))
            return Passage(self.layout.trunk(Comment(pair.comment.text)), [reply])

        return self._run(["reactions"], list(map(passage, pairs)))[0]

    def receptions(self, comments: Sequence[Comment]) -> Floats:
        """Scores [n, 2]: as a model would judge each comment, and as its replies would show."""
        return self.read(comments)[0]

    def features(self, comments: Sequence[Comment]) -> Floats:
        """What the head for reception is given."""
        return self.read(comments)[1]

    def read(self, comments: Sequence[Comment]) -> list[Floats]:
        """`receptions` and `features`, from one pass."""
        return self._run(["receptions", "features"], list(map(self._before_its_audience, comments)))

    def _before_its_audience(self, comment: Comment) -> Passage:
        about = comment.about.strip() or known_line(comment.community, self.lines)
        audience = self.layout.span(Role.AUDIENCE, audience_text(comment.community, about))
        return Passage(self.layout.trunk(comment), [audience])

    def _run(self, outputs: Sequence[str], passages: Sequence[Passage]) -> list[Floats]:
        def run(passage: Passage) -> list[Floats]:
            return list(self._session.run(outputs, lay_out([[passage]], passage.size)._asdict()))

        return list(map(np.concatenate, zip(*on_every_core(run, passages), strict=True)))
