"""A trained simulator's folder: a peft adapter, its prompt template and its settings."""

from pathlib import Path

from pydantic import BaseModel

from ponos.llm.prompts import Limits, SimulatorFormat, Template
from ponos.manifest import Manifest
from ponos.predictors.spread import Spread

ADAPTER_FILE = "adapter_model.safetensors"
TEMPLATE_FILE = "simulate.txt"


class SimulatorSettings(BaseModel):
    base: str
    limits: Limits
    reactions: bool
    spread: Spread = Spread()


class Simulator:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = Manifest.read(folder, "simulator")
        self.manifest.file(folder, ADAPTER_FILE)
        self.settings = self.manifest.parse_settings(SimulatorSettings)
        template = Template(self.manifest.file(folder, TEMPLATE_FILE).read_text("utf-8").strip())
        self.layout = SimulatorFormat(template, self.settings.limits, self.settings.reactions)
