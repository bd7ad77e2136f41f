"""The service under load from wrk, on loopback: /v1/score beside an empty route, and its memory.

python eval/load.py DATA
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx
from measuring import PONOS

from ponos.cli.output import print_table
from ponos.datasets.pairs import load_pairs

CONNECTIONS, SECONDS, ROUNDS, REQUESTS = 64, 4, 5, 100_000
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


def megabytes(url: str) -> str:
    found = re.findall(
        r"^process_resident_memory_bytes (\S+)", httpx.get(f"{url}/metrics").text, re.M
    )
    return f"{float(found[0]) / 2**20:.1f}"


def measure(url: str, folder: Path) -> None:
    def score(connections: int, method: str = "direct") -> tuple[int, list[str]]:
        return wrk(f"{url}/v1/score", connections, "-s", folder / "post.lua", "--", folder / method)

    rows = []
    for connections in (CONNECTIONS, 1):
        # In turn, and the median round of each, since a host's speed drifts.
        rounds = [(wrk(f"{url}/healthz", connections), score(connections)) for _ in range(ROUNDS)]
        empty, direct = (sorted(each)[ROUNDS // 2][1] for each in zip(*rounds, strict=True))
        for name, figures in (("/healthz", empty), ("/v1/score, direct", direct)):
            ratio = int(figures[0]) / int(empty[0])
            rows.append([name, str(connections), *figures, f"{ratio:.2f}"])
    rows.append(["/v1/score, auto", "16", *score(16, "auto")[1], ""])
    print_table(("", "connections", "a second", "p50", "p99", "ratio"), rows)

    sent, memory = 0, [("0", megabytes(url))]
    while sent < REQUESTS:
        sent += score(CONNECTIONS)[0]
        memory.append((f"{sent:,}", megabytes(url)))
    print_table(("further requests", "resident MB"), memory)


def main(data: Path) -> None:
    if not shutil.which("wrk"):
        sys.exit("this needs wrk: apt-get install wrk")
    texts = [each.pair.comment.text for each in load_pairs(data, "dev")]
    with (
        tempfile.TemporaryDirectory() as scratch,
        subprocess.Popen(
            [*PONOS, "serve", "--port", "0"], stderr=subprocess.PIPE, text=True
        ) as server,
    ):
        try:
            (Path(scratch) / "post.lua").write_text(SCRIPT)
            for method in ("direct", "auto"):
                bodies = (json.dumps({"text": text, "method": method}) for text in texts)
                (Path(scratch) / method).write_text("\n".join(bodies))
            listening = next(line for line in server.stderr or () if "Listening on" in line)
            measure(listening.split()[-1], Path(scratch))
        finally:
            server.terminate()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
