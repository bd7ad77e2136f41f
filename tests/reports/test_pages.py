"""Every report, in a real browser, at a desk's width and a phone's."""

import base64
from itertools import combinations

import numpy as np
import pytest

from ponos.audit.report import summarise, write_audit_report
from ponos.audit.study import Study
from ponos.evaluate.datasets import gather
from ponos.evaluate.report import write_benchmark_report
from ponos.evaluate.run import run_benchmark
from ponos.evaluate.systems import Systems
from ponos.forecast import benchmark as forecasts
from ponos.forecast.clusters import cluster
from ponos.forecast.evaluation import cluster_table
from ponos.forecast.threads import read_threads
from ponos.reports import write_report
from ponos.share import evaluation as sharing
from ponos.share.plot import plots_of
from ponos.stats.scores import Estimate
from ponos.stats.table import Table
from tests.audit.test_workflow import content, fill
from tests.evaluate.test_benchmark import Offset
from tests.forecast.samples import thread_rows
from tests.samples import KnowingLabeller, labelled_rows, write_csv

pytestmark = pytest.mark.browser

NAME = "<b id=made>$x^$ 料理\x07</b>" + "_long" * 12
LEAST_PIXELS = 11

_LETTERS = """() => [...document.querySelectorAll('text')].map(each => {
    const {left, top, right, bottom} = each.getBoundingClientRect()
    const size = parseFloat(getComputedStyle(each).fontSize) * each.ownerSVGElement.getScreenCTM().a
    return {text: each.textContent, size, left, top, right, bottom}
})"""


@pytest.fixture
def benchmark(data, tmp_path):
    labeller = KnowingLabeller()
    labeller.name = NAME
    systems = Systems([labeller], {NAME: Offset()})
    material = gather(data, table=write_csv(tmp_path / "own.csv", labelled_rows(20)))
    results = run_benchmark(systems, material, outside=False, draws=2)
    write_benchmark_report(results, tmp_path / "r.html", credit_sets=True)
    return tmp_path / "r.html", 4


@pytest.fixture
def forecast(tmp_path):
    clusters = cluster(read_threads(write_csv(tmp_path / "t.csv", thread_rows(45)), labelled=True))
    results = forecasts.Results({"c": cluster_table(NAME, clusters)}, {"c": clusters})
    forecasts.write_forecast_report(results, tmp_path / "r.html")
    return tmp_path / "r.html", 1


@pytest.fixture
def share(tmp_path):
    names, random = [NAME, *(f"community{at}" for at in range(49))], np.random.default_rng(0)
    counts = {str(each): str(each) for each in (*sharing.LABELS, "all")}
    rows = {
        method: {count: Estimate(random.random(), (0.1, 0.9)) for count in counts}
        for method in (sharing.BLEND, sharing.OWN, sharing.VOTE)
    }
    tables = {key: Table(key, NAME, counts, rows) for key in ("curve", "transfer")}
    results = sharing.Results(tables, {a: {b: random.random() for b in names} for a in names})
    write_report(tmp_path / "r.html", title=NAME, tables=tables, plots=plots_of(results))
    return tmp_path / "r.html", 2


@pytest.fixture
def audit(cli, tmp_path):
    study, sheet = ("--study", tmp_path / "study"), tmp_path / "sheet.csv"
    visible = write_csv(tmp_path / "visible.csv", content(600, 0.2))
    removed = write_csv(tmp_path / "removed.csv", [{"text": "vile"}, {"text": "fine"}] * 20)
    flags = "--input", visible, "--removed", removed, "--score", "risk", "--question", NAME
    started = cli("audit", "start", *study, *flags, "--strata", 3, "--seed", 1)
    assert started.code == 0, started.err
    cli("audit", "next", *study, "--output", sheet)
    answers = {"vile": "yes", "fine": "no"}
    fill(sheet, lambda row: "?" if row["id"].endswith("7") else answers[row["text"]])
    cli("audit", "next", *study, "--input", sheet, "--output", tmp_path / "more.csv")
    write_audit_report(summarise(Study(tmp_path / "study")), tmp_path / "r.html")
    return tmp_path / "r.html", 0


@pytest.mark.parametrize("report", ["benchmark", "forecast", "share", "audit"])
def test_a_report_can_be_read_at_any_width(page, request, report):
    path, charts = request.getfixturevalue(report)
    for width in (1280, 701, 360):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert "<b id=made>" in page.inner_text("body") and not page.locator("#made").count()
        for link in page.locator("nav a").all():
            target = page.locator(link.get_attribute("href"))
            assert target.inner_text().startswith(link.inner_text())
        shown = page.evaluate("[...document.images].map(e => [e.currentSrc, e.width, e.height])")
        assert len(shown) == charts
        for chart in shown:
            assert_legible(page, *chart)


def assert_legible(page, address, width, height):
    """Draws the chart at the size that the page gave it, to measure its letters."""
    svg = base64.b64decode(address.partition(",")[2]).decode()
    page.set_content(
        f"<body style='margin: 0'><style>svg {{width: {width}px; height: {height}px}}"
        f"</style>{svg[svg.index('<svg') :]}"
    )
    letters = page.evaluate(_LETTERS)
    assert min(each["size"] for each in letters) >= LEAST_PIXELS
    for each in letters:
        assert each["left"] > -1 and each["right"] < width + 1, each
        assert each["top"] > -1 and each["bottom"] < height + 1, each
    for a, b in combinations(letters, 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
        assert min(across, down) < 3, (a, b)
