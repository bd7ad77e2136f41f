"""Run by `accelerate launch` in place of `-m ponos`: ponos's commands, with FSDP on CPUs.

accelerate starts FSDP only among processes that it takes for GPUs, so these are labelled as such.
They stay on CPUs, with gloo. The commands share one launch, as importing takes most of its time.
"""

import json
import sys
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path
from unittest.mock import patch

from accelerate import DistributedType, PartialState
from torch.distributed.tensor import DTensor

from ponos.cli.app import main
from ponos.train.lora import LoraTrainer


def share_held(weight):
    return weight.to_local().numel() / weight.numel() if isinstance(weight, DTensor) else 1


def run(arguments, stop_after=None):
    """What this process saw of one command, which gets Ctrl-C after so many steps."""
    seen, step = {"steps": 0}, LoraTrainer._step

    def watched(trainer, *rest):
        if seen["steps"] == stop_after:
            raise KeyboardInterrupt
        loss = step(trainer, *rest)
        seen["steps"] += 1
        seen["shares"] = sorted(set(map(share_held, trainer.peft_model.parameters())))
        return loss

    sys.argv = ["ponos", *arguments]
    with patch.object(LoraTrainer, "_step", watched), redirect_stderr(StringIO()) as said:
        try:
            main()
        except SystemExit as stopped:
            seen["code"] = stopped.code
    return seen | {"said": said.getvalue()}


if __name__ == "__main__":
    jobs = Path(sys.argv[1])
    state = PartialState(cpu=True)
    state.distributed_type = DistributedType.MULTI_GPU
    report = {}
    for name, job in json.loads(jobs.read_text()).items():
        report[name] = run(**job)
        state.wait_for_everyone()
    jobs.with_name(f"process-{state.process_index}.json").write_text(json.dumps(report))
