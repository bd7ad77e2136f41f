"""A trained network, run by ONNX Runtime."""

import json
import threading
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
import onnxruntime

from ponos.manifest import Manifest
from ponos.network import settings
from ponos.network.audience import audience_text, known_line
from ponos.network.layout import Layout, Passage, Role, Text, load_tokenizer, trunk_texts
from ponos.network.rows import lay_out
from ponos.network.weights import merged_weights
from ponos.records import Comment, Pair
from ponos.support.arrays import Floats
from ponos.support.chunks import batched
from ponos.support.cores import on_every_core
from ponos.text.cleaning import mask

OUTPUTS = ("reactions", "receptions", "features")

_BATCH_TOKENS = 256  # A longer batch spills out of a core's cache.

_open: WeakValueDictionary[tuple[Path, str], "Network"] = WeakValueDictionary()
_opening = threading.Lock()


class Reading(NamedTuple):
    """What one pass makes of some comments.

    Attributes:
        receptions: Scores [n, 2]: as a model would judge each, and as its replies would show.
        features: What the head for reception is given.
        layout: Primed with their texts, so it tells cheaply which of them were cut.
    """

    receptions: Floats
    features: Floats
    layout: Layout


class Network:
    """No result depends on its batch mates. `lines` describes the communities that it knows."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder, self.manifest = folder, manifest
        shape = manifest.parse_settings(settings.NetworkSettings)
        tokenizer = manifest.file(folder, settings.TOKENIZER_FILE).read_text("utf-8")
        self.layout = Layout(load_tokenizer(tokenizer), shape.marks, shape.budget)
        lines = manifest.file(folder, settings.LINES_FILE).read_bytes()
        self.lines: dict[str, str] = json.loads(lines)
        self._batch_tokens = _BATCH_TOKENS if shape.batches else 0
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
        comments = [Comment(pair.comment.text) for pair in pairs]
        # `mask` spells out a reply that is a bare gesture: training holds too few of those.
        replies = [(Role.REPLY, mask(pair.reply)) for pair in pairs]
        layout = self.layout.primed(chain(replies, *map(trunk_texts, comments)))
        return self._run(["reactions"], _passages(layout, comments, replies))[0]

    def receptions(self, comments: Sequence[Comment]) -> Floats:
        return self.read(comments).receptions

    def features(self, comments: Sequence[Comment]) -> Floats:
        return self.read(comments).features

    def read(self, comments: Sequence[Comment]) -> Reading:
        audiences = [(Role.AUDIENCE, self._audience_of(comment)) for comment in comments]
        layout = self.layout.primed(chain(audiences, *map(trunk_texts, comments)))
        passages = _passages(layout, comments, audiences)
        receptions, features = self._run(["receptions", "features"], passages)
        return Reading(receptions, features, layout)

    def _audience_of(self, comment: Comment) -> str:
        about = comment.about.strip() or known_line(comment.community, self.lines)
        return audience_text(comment.community, about)

    def _run(self, outputs: Sequence[str], passages: Sequence[Passage]) -> list[Floats]:
        def run(batch: Sequence[int]) -> list[Floats]:
            rows = lay_out([[passages[at]] for at in batch], passages[batch[0]].size)
            return list(self._session.run(outputs, rows._asdict()))

        batches = _of_equal_size(passages, self._batch_tokens)
        order = np.argsort(np.concatenate(batches))
        return [
            np.concatenate(each)[order] for each in zip(*on_every_core(run, batches), strict=True)
        ]


def _passages(
    layout: Layout, comments: Sequence[Comment], branches: Sequence[Text]
) -> list[Passage]:
    both = zip(comments, branches, strict=True)
    return [Passage(layout.trunk(comment), [layout.span(*branch)]) for comment, branch in both]


def _of_equal_size(passages: Sequence[Passage], tokens: int) -> list[Sequence[int]]:
    """Batches of places, longest first. Padding would change the order of attention's sums."""
    places = defaultdict(list)
    for at, passage in enumerate(passages):
        places[passage.size].append(at)
    return [
        batch
        for size in sorted(places, reverse=True)
        for batch in batched(places[size], max(1, tokens // size))
    ]
