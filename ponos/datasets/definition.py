"""The benchmark's definition, from `eval/benchmark.toml`."""

import tomllib
from functools import cache

from pydantic import BaseModel

from ponos.support.resources import bundled


class File(BaseModel):
    path: str
    sha256: str

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


class DataSet(BaseModel):
    credit: str
    licence: str
    repository: str
    commit: str
    files: list[File]
    hateful: bool = False
    optional: bool = False


class Definition(BaseModel):
    min_replies: int
    bootstrap_draws: int
    sets: dict[str, DataSet]


@cache
def definition() -> Definition:
    fields = tomllib.loads(bundled("eval/benchmark.toml").read_text("utf-8"))
    for name, source in fields["sets"].items():
        if "files" not in source:
            lines = bundled(f"eval/files/{name}.tsv").read_text("utf-8").splitlines()
            source["files"] = [{"path": path, "sha256": sha} for path, sha in map(str.split, lines)]
    return Definition(**fields)
