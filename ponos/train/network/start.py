"""A trained network, read back from its folder so that training can go on from it."""

import json
from pathlib import Path

import numpy as np
import onnx
import torch
from safetensors.numpy import load_file

from ponos.errors import InputError
from ponos.labellers.network import ReactionSettings, wording_in
from ponos.manifest import Manifest
from ponos.network import settings
from ponos.network.weights import Tensors
from ponos.predictors.network import ReceptionSettings
from ponos.text import vocabulary
from ponos.train.network.module import ADAPTER_SCALE, Network
from ponos.train.network.recipe import NetworkRecipe

_SHAPE = ("base", "layers", "rank", "frozen_layers", "round_by_token", "reading", "running")


class Start:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.manifest = manifest = Manifest.read(folder, "network")
        self.reactions = manifest.parse_settings(ReactionSettings).reaction.reactions
        self.wording = wording_in(folder, manifest)
        self.scale = manifest.parse_settings(ReceptionSettings).reception
        self.vocabulary = vocabulary.Vocabulary.load(self._file(vocabulary.FILE_NAME))
        self.lines: dict[str, str] = json.loads(self._file(settings.LINES_FILE).read_bytes())

    def shaped(self, recipe: NetworkRecipe) -> NetworkRecipe:
        """`recipe`'s schedule, for a network of this one's shape."""
        own = self.manifest.settings["recipe"]
        return NetworkRecipe.model_validate(recipe.model_dump() | {k: own[k] for k in _SHAPE})

    def restore(self, network: Network) -> None:
        """Whatever does not train is the base's already."""
        stored = self._graph_weights()
        if settings.ADAPTER_FILE in self.manifest.weights:
            for name, factor in load_file(self._file(settings.ADAPTER_FILE)).items():
                stored[name] = factor / ADAPTER_SCALE if name.endswith(".up") else factor
        for name, weight in network.named_parameters():
            if weight.requires_grad or weight is network.roles:
                if name not in stored or stored[name].shape != weight.shape:
                    raise InputError(f"{self._folder} does not fit its base: see {name}")
                weight.data.copy_(torch.tensor(stored[name]))

    def _graph_weights(self) -> Tensors:
        graph = onnx.load(self._file(settings.GRAPH_FILE), load_external_data=False).graph
        stored: Tensors = {
            each.name.removesuffix(".1"): onnx.numpy_helper.to_array(each)
            for each in graph.initializer
            if not onnx.external_data_helper.uses_external_data(each)
        }
        for node in graph.node:  # Equal weights are stored once.
            if node.op_type == "Identity" and node.input[0] in stored:
                stored[node.output[0]] = stored[node.input[0]]
        for name in [key.removesuffix(".integers") for key in stored if key.endswith(".integers")]:
            if not name.endswith("embeddings"):
                products = stored[f"{name}.integers"] * stored[f"{name}.scale"]
                stored[f"{name}.weight"] = np.transpose(products)
                if f"{name}.mean" in stored:  # The graph takes it off the input.
                    stored[f"{name}.bias"] = (
                        stored[f"{name}.bias"] - stored[f"{name}.mean"] @ products
                    )
        return stored

    def _file(self, name: str) -> Path:
        return self.manifest.file(self._folder, name)
