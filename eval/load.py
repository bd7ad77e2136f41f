"""The service under load, on loopback.

python eval/load.py DATA [--only wrk|flood]

wrk: /v1/score beside an empty route, and the server's memory.
flood: more requests than `large` can score, and how the other routes fare. Under a minute.
"""

import argparse
import asyncio
import json
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import cycle, repeat
from pathlib import Path

import httpx
from flooding import Outcome, ask, milliseconds, request, send
from measuring import PONOS

from ponos.cli.output import print_table
from ponos.datasets.pairs import load_pairs

CONNECTIONS, SECONDS, ROUNDS, REQUESTS = 64, 4, 5, 100_000
IDLE_SECONDS, BATCH, OVERLOAD, QUANTILES = 4, 96, 3, (0.5, 0.99)
KINDS: dict[str, dict[str, object]] = {
    "direct": {"method": "direct"},
    "no words": {"words": False},
    "words": {},
}
SCRIPT = """
local bodies, at = {}, 0
function init(args)
  for line in io.lines(args[1]) do
    bodies[#bodies + 1] = wrk.format("POST", nil, {["Content-Type"] = "application/json"}, line)
  end
end
function request() at = at % #bodies + 1; return bodies[at] end
"""


def wrk(url: str, connections: int, *script: object) -> tuple[int, list[str]]:
    """The number of answers; and their rate, median and 99th percentile."""
    flags = ["-t1", f"-c{connections}", f"-d{SECONDS}s", "--latency", url, *map(str, script)]
    said = subprocess.check_output(["wrk", *flags], text=True)
    if "Non-2xx" in said or "Socket errors" in said:
        sys.exit(said)
    patterns = r"(\d+) requests in", r"Requests/sec:\s+(\d+)", r" 50% +(\S+)", r" 99% +(\S+)"
    count, *figures = (re.findall(pattern, said)[0] for pattern in patterns)
    return int(count), figures


def metric(url: str, name: str) -> float:
    return float(re.findall(rf"^{name} (\S+)", httpx.get(f"{url}/metrics").text, re.M)[0])


def megabytes(url: str) -> str:
    return f"{metric(url, 'process_resident_memory_bytes') / 2**20:.1f}"


def measure(url: str, folder: Path) -> None:
    def score(connections: int, kind: str = "direct") -> tuple[int, list[str]]:
        return wrk(f"{url}/v1/score", connections, "-s", folder / "post.lua", "--", folder / kind)

    rows = []
    for connections in (CONNECTIONS, 1):
        # In turn, and the median round of each, since a host's speed drifts.
        rounds = [(wrk(f"{url}/healthz", connections), score(connections)) for _ in range(ROUNDS)]
        empty, direct = (sorted(each)[ROUNDS // 2][1] for each in zip(*rounds, strict=True))
        for name, figures in (("/healthz", empty), ("/v1/score, direct", direct)):
            ratio = int(figures[0]) / int(empty[0])
            rows.append([name, str(connections), *figures, f"{ratio:.2f}"])
    rows += [
        [f"/v1/score, {kind}", "16", *score(16, kind)[1], ""] for kind in ("no words", "words")
    ]
    print_table(("", "connections", "a second", "p50", "p99", "ratio"), rows)

    sent, memory = 0, [("0", megabytes(url))]
    while sent < REQUESTS:
        sent += score(CONNECTIONS)[0]
        memory.append((f"{sent:,}", megabytes(url)))
    print_table(("further requests", "resident MB"), memory)


def wrk_rows(texts: Sequence[str]) -> None:
    if not shutil.which("wrk"):
        sys.exit("this needs wrk: apt-get install wrk")
    with tempfile.TemporaryDirectory() as scratch, serving() as url:
        (Path(scratch) / "post.lua").write_text(SCRIPT)
        for kind, fields in KINDS.items():
            bodies = (json.dumps({"text": text, **fields}) for text in texts)
            (Path(scratch) / kind).write_text("\n".join(bodies))
        measure(url, Path(scratch))


async def flood_rows(url: str, texts: Sequence[str], rate: float, seconds: float) -> None:
    port, cpu = int(url.rpartition(":")[2]), partial(metric, url, "process_cpu_seconds_total")

    def scores(**fields: object) -> Iterator[bytes]:
        return (request("/v1/score", {"text": text, **fields}) for text in cycle(texts))

    async def bystanders(seconds: float) -> dict[str, list[Outcome]]:
        pairs = ({"pairs": [{"comment": text, "reply": "No."}]} for text in cycle(texts))
        kinds = {
            "/healthz": (repeat(request("/healthz")), 17),  # Rates that do not fall into step.
            "direct": (scores(method="direct", words=False), 13),
            "/v1/label": ((request("/v1/label", each) for each in pairs), 2),
        }
        sent = await asyncio.gather(*(send(port, *each, seconds) for each in kinds.values()))
        return {name: await asyncio.gather(*own) for name, own in zip(kinds, sent, strict=True)}

    idle = await bystanders(IDLE_SECONDS)
    batch = {"comments": [{"text": text} for text in texts[:BATCH]], "words": False}
    used = cpu()
    alone = await ask(port, request("/v1/score/batch", batch))
    if alone.status != 200:
        sys.exit(alone.body.decode())
    best, cheapest = BATCH / alone.seconds, (cpu() - used) / BATCH
    floods, others = [], [_bystander_row(name, "idle", own, own) for name, own in idle.items()]
    for name, words in (("no words", False), ("words", True)):
        used = cpu()
        sent, meanwhile = await asyncio.gather(
            send(port, scores(words=words), rate or OVERLOAD * best, seconds), bystanders(seconds)
        )
        outcomes = await asyncio.gather(*sent)
        row = _flood_row(outcomes, best)
        # All that the server did counts. Unlike the rate, it holds on a host that is busy.
        cost = (cpu() - used) / sum(each.status == 200 for each in outcomes)
        floods.append([name, *row, f"{cost / cheapest:.2f}"])
        others += [_bystander_row(each, name, own, idle[each]) for each, own in meanwhile.items()]
    title = f"{rate or OVERLOAD * best:.0f} requests a second; one batch alone scores {best:.0f}"
    header = "flood", "answers a second", "over a batch's", "with words", "p50 ms", "p99"
    print_table(
        (*header, "refused", "p50 ms", "p99", "failed", "CPU over a batch's"), floods, title
    )
    header = "meanwhile", "flood", "p50 ms", "p99", "p50 over idle", "p99 over idle"
    print_table((*header, "not 200"), sorted(others, key=lambda row: row[0]))


def _flood_row(outcomes: Sequence[Outcome], best: float) -> list[str]:
    answers, refusals = ([e for e in outcomes if e.status == status] for status in (200, 503))
    if not answers:
        sys.exit("nothing was answered")
    # Only while requests still came: after that the server has no refusals to write.
    began, ended = outcomes[0].began, outcomes[-1].began
    rate = sum(each.ended <= ended for each in answers) / (ended - began)
    explained = sum(bool(json.loads(each.body)["words"]) for each in answers)
    return [
        f"{rate:.1f}",
        f"{rate / best:.2f}",
        str(explained),
        *(f"{milliseconds(answers, share):,.0f}" for share in QUANTILES),
        f"{len(refusals) / len(outcomes):.0%}",
        *(f"{milliseconds(refusals, share):,.1f}" if refusals else "" for share in QUANTILES),
        str(len(outcomes) - len(answers) - len(refusals)),
    ]


def _bystander_row(
    name: str, flood: str, outcomes: Sequence[Outcome], idle: Sequence[Outcome]
) -> list[str]:
    times = {share: milliseconds(outcomes, share) for share in QUANTILES}
    return [
        name,
        flood,
        *(f"{each:,.1f}" for each in times.values()),
        *(f"{each / milliseconds(idle, share):,.1f}" for share, each in times.items()),
        str(sum(each.status != 200 for each in outcomes)),
    ]


@contextmanager
def serving(*flags: str) -> Iterator[str]:
    command = [*PONOS, "serve", "--port", "0", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            said = ""
            for line in server.stderr or ():
                if "Listening on" in line:
                    break
                said += line
            else:
                sys.exit(said)
            yield line.split()[-1]
        finally:
            server.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=("wrk", "flood"))
    parser.add_argument("--model", default="large", help="What is flooded.")
    parser.add_argument("--rate", type=float, default=0, help="By default, 3 times what it scores.")
    parser.add_argument("--seconds", type=float, default=10, help="Of each flood.")
    asked = parser.parse_args()
    texts = [each.pair.comment.text for each in load_pairs(asked.data, "dev")]
    if asked.only != "flood":
        wrk_rows(texts)
    if asked.only != "wrk":
        # Each request that waits holds a socket here, and one in the server, which inherits this.
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 10_000), most))
        with serving("--model", asked.model) as url:
            asyncio.run(flood_rows(url, texts, asked.rate, asked.seconds))


if __name__ == "__main__":
    main()
