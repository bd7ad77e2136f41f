"""`reaction` against `simulate`, and `simulate` against a bare client, on one back end.

python eval/llm_speed.py DATA [SERVER [MODEL]]

With no server, the model runs in this process. Each round has comments of its own, so that none
finds its prompts in a server's cache.
"""

import random
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
from measuring import compare

import ponos
from ponos.datasets.pairs import load_pairs
from ponos.llm.backend import Sampling
from ponos.records import Predictor

COMMENTS = 16
FOR_REACTION = 128  # Its batch size, in which it sorts the prompts by length.


def main(data: Path, server: str | None = None, name: str | None = None) -> None:
    comments = list(dict.fromkeys(each.pair.comment for each in load_pairs(data, "dev")))
    random.Random(0).shuffle(comments)
    model = ponos.load(server=server, server_model=name)
    reaction, simulate = (model.predictor(method) for method in ("reaction", "simulate"))
    simulate.predict([comments.pop()])

    def fresh(predictor: Predictor, count: int) -> tuple[int, Callable[[], object]]:
        return count, lambda: predictor.predict([comments.pop() for _ in range(count)])

    contenders = {"reaction": fresh(reaction, FOR_REACTION), "simulate": fresh(simulate, COMMENTS)}
    compare("Comments scored", contenders, 2)
    if not server:
        return

    same, usual = comments[:COMMENTS], Sampling()
    settings = {"model": name, "n": usual.count, "stop": ["\n"], "top_k": -1} | {
        field: getattr(usual, field)
        for field in ("max_tokens", "temperature", "top_p", "repetition_penalty")
    }
    bodies = [settings | {"prompt": model.simulator.layout.prompt(each)} for each in same]
    with httpx.Client(base_url=server, timeout=600) as client, ThreadPoolExecutor(COMMENTS) as pool:

        def bare() -> object:
            answers = pool.map(lambda body: client.post("/v1/completions", json=body), bodies)
            return [each.raise_for_status().json() for each in answers]

        bare()  # Now the prompts are cached for both alike.
        both = {"simulate": lambda: simulate.predict(same), "bare client": bare}
        compare("The same prompts", {key: (COMMENTS, work) for key, work in both.items()})


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
