"""Folds an adapter into its base model, which then runs without the adapter's cost."""

from pathlib import Path

from ponos.llm.loading import load_merged
from ponos.llm.weights import save_model
from ponos.predictors.simulator import ADAPTER_FILE, Simulator
from ponos.support.files import atomic_folder, check_vacant


def merge(simulator: Simulator, output: Path, base: str | None = None) -> None:
    """Write a plain transformers folder, in the base's own precision, which vLLM serves."""
    check_vacant(output)
    simulator.manifest.file(simulator.folder, ADAPTER_FILE)
    model, tokenizer = load_merged(base or simulator.settings.base, simulator.folder, dtype="auto")
    with atomic_folder(output) as draft:
        save_model(model, draft)
        tokenizer.save_pretrained(draft)
