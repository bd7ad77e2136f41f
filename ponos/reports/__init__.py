"""The one way to make a report: a single HTML file that needs nothing else."""

from pathlib import Path
from typing import Any

from ponos.errors import InputError
from ponos.support.files import atomic_file


def check_report(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a report is an .html file, not {path}")


def write_report(path: Path, template: str = "reports/page.html", **values: Any) -> None:
    """`template` is a path in the package. It extends `reports/page.html`, which can also stand
    alone: that takes a `title`, a `summary` of findings, `tables` by key, and `plots` from
    `plots.chart` under the same keys."""
    import jinja2

    check_report(path)
    environment = jinja2.Environment(loader=jinja2.PackageLoader("ponos", "."), autoescape=True)
    page = environment.get_template(template).render({"plots": {}, "tables": {}} | values)
    with atomic_file(path) as draft:
        draft.write_text(page, encoding="utf-8")
