"""Runs stored models of the kind `encoder`: a cross-encoder, stacked with a linear model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import onnxruntime
from pydantic import BaseModel, PositiveInt
from tokenizers import Tokenizer

from ponos.labellers.calibration import Calibration
from ponos.labellers.linear import pair_fields
from ponos.manifest import Manifest
from ponos.network.layout import load_tokenizer
from ponos.records import Label, Pair
from ponos.support.arrays import Floats
from ponos.support.cores import on_every_core
from ponos.text import bag_model
from ponos.text.bag_model import BagModel
from ponos.text.cleaning import mask

NETWORK_FILE = "encoder.onnx"
TOKENIZER_FILE = "tokenizer.json"

_CHARS_PER_TOKEN = 16  # Generous; it only spares the tokenizer text that would be cut anyway.

# Token ids, and how many of them belong to the reply.
Encoded = tuple[list[int], int]


class Layout(BaseModel):
    """The input is `start reply separator comment separator`."""

    start: int
    separator: int
    reply_tokens: PositiveInt
    comment_tokens: PositiveInt

    def encode(self, tokenizer: Tokenizer, pairs: Sequence[Pair]) -> list[Encoded]:
        replies = _token_ids(tokenizer, [pair.reply for pair in pairs], self.reply_tokens)
        comments = _token_ids(tokenizer, [pair.comment.text for pair in pairs], self.comment_tokens)
        return [
            ([self.start, *reply, self.separator, *comment, self.separator], len(reply) + 2)
            for reply, comment in zip(replies, comments, strict=True)
        ]


class EncoderSettings(BaseModel):
    layout: Layout
    calibration: Calibration


class Network:
    """Runs each pair alone: int8 ranges are set per call, so batch mates would shift a result."""

    def __init__(self, path: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])

    def run(self, inputs: Sequence[Encoded], output: Literal["scores", "features"]) -> Floats:
        def run_one(encoded: Encoded) -> Floats:
            ids, reply_length = encoded
            segments = np.arange(len(ids)) >= reply_length
            feed = {"ids": np.array([ids], np.int64), "segments": segments[None].astype(np.int64)}
            found: Floats = self._session.run([output], feed)[0]
            return found

        return np.concatenate(on_every_core(run_one, inputs))


class EncoderLabeller:
    def __init__(self, folder: Path) -> None:
        manifest = Manifest.read(folder, "encoder")
        self.name = manifest.name
        self._settings = manifest.parse_settings(EncoderSettings)
        self._network = Network(manifest.file(folder, NETWORK_FILE))
        self._tokenizer = load_tokenizer(manifest.file(folder, TOKENIZER_FILE).read_text("utf-8"))
        outputs = len(self._settings.calibration.reactions)
        self._linear = BagModel.load(manifest.file(folder, bag_model.FILE_NAME), outputs)

    def label(self, pairs: Sequence[Pair]) -> list[Label | None]:
        if not pairs:
            return []
        neural = self._network.run(self._settings.layout.encode(self._tokenizer, pairs), "scores")
        return self._settings.calibration.labels(neural, self._linear.scores(pair_fields(pairs)))

    def features(self, pairs: Sequence[Pair]) -> Floats:
        """What the network's last layer sees of each reply."""
        return self._network.run(self._settings.layout.encode(self._tokenizer, pairs), "features")

    def cuts(self, pairs: Sequence[Pair]) -> list[bool]:
        """Whether each reply is too long to be read whole."""
        limit = self._settings.layout.reply_tokens
        found = _token_ids(self._tokenizer, [pair.reply for pair in pairs], limit + 1)
        return [len(ids) > limit for ids in found]


def _token_ids(tokenizer: Tokenizer, texts: Sequence[str], limit: int) -> list[list[int]]:
    chars = limit * _CHARS_PER_TOKEN
    short = [
        text if len(text) <= 2 * chars else f"{text[:chars]} {text[-chars:]}" for text in texts
    ]
    encodings = tokenizer.encode_batch_fast(
        [mask(text) for text in short], add_special_tokens=False
    )
    return [_both_ends(encoding.ids, limit) for encoding in encodings]


def _both_ends(ids: list[int], limit: int) -> list[int]:
    """A long text's opening and its last words, where a verdict tends to stand."""
    tail = limit // 4
    return ids if len(ids) <= limit else ids[: limit - tail] + ids[len(ids) - tail :]
