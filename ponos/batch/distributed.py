"""Labels and scores a corpus's Parquet export on Ray Data, with the code that runs locally."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal
from unittest import mock

from ponos.batch.inputs import comment_of
from ponos.batch.results import LABEL_COLUMNS, score_columns, score_row
from ponos.errors import InputError, require_answers
from ponos.model import Model
from ponos.predictors.unanswered import predict_or_none
from ponos.records import Pair, label_fields
from ponos.runtime import Runtime
from ponos.support.extras import require_extra
from ponos.support.files import atomic_folder
from ponos.tables import Column, cells, has_columns

if TYPE_CHECKING:
    import pyarrow as pa

_log = logging.getLogger(__name__)

Task = Literal["label", "score"]

_EXPORTED = ["id", "text", "community", "title", "post", "parent", "replies", "reply_count"]
_BATCH_ROWS = 256


def run_on_ray(
    task: Task,
    model: Model,
    export: Path,
    output: Path,
    *,
    method: str = "auto",
    address: str | None = None,
    workers: int | None = None,
) -> None:
    """Write a folder of Parquet parts, in no set order. With no `address`, Ray starts here.

    On a cluster, every node needs ponos installed, and must see the same paths.
    """
    require_extra("ray", "Running on Ray")
    files = sorted(export.glob("*.parquet")) if export.is_dir() else [export]
    columns = [Column(name, cells.text, required=True) for name in _EXPORTED]
    if not files or not all(
        path.suffix == ".parquet" and has_columns(path, columns) for path in files
    ):
        raise InputError(f"{export}: not a Parquet export; `ponos export` makes one")
    if task == "label" and any(map(_lacks_replies, files)):
        raise InputError(f"{export} holds only the top replies; export with --top 0 to label all")
    # A bad model fails here, in one line, and not on every worker.
    check = partial(_Worker, task, model.folder, model.runtime, method)
    if not (could_use_gpu := runs_language_model_here(task, model, method)):
        check()

    with atomic_folder(output) as draft, cluster(address) as ray:
        # One core reads and writes.
        most = workers or max(1, int(ray.cluster_resources()["CPU"]) - 1)
        gpus = int(ray.cluster_resources().get("GPU", 0)) if could_use_gpu else 0
        if could_use_gpu and not gpus:  # With one, this process would take a worker's memory.
            _log.warning("Ray has no GPU, so the language model runs on CPUs")
            check()
        rows = ray.data.read_parquet([str(path.resolve()) for path in files])
        rows.select_columns(_EXPORTED).map_batches(
            _Worker,
            fn_constructor_args=(task, model.folder.resolve(), model.runtime, method),
            batch_format="pyarrow",
            batch_size=_BATCH_ROWS,
            compute=ray.data.ActorPoolStrategy(min_size=1, max_size=min(most, gpus or most)),
            num_gpus=1 if gpus else None,
        ).write_parquet(str(draft.resolve()))
        _require_results(draft, "label" if task == "label" else "ponos")


def _require_results(folder: Path, column: str) -> None:
    from pyarrow import parquet

    filled = blank = 0
    for path in folder.glob("*.parquet"):
        values = parquet.read_table(path, columns=[column])[column]
        filled, blank = filled + len(values) - values.null_count, blank + values.null_count
    require_answers("the language model", filled, blank)


def runs_language_model_here(task: Task, model: Model, method: str) -> bool:
    """Whether a worker loads one itself. Nothing else would use a GPU."""
    runtime = model.runtime
    if runtime.server:
        return False
    if task == "label":
        return runtime.labeller == "few_shot" and not runtime.labeller_server
    return model.needs_language_model(method)


def _lacks_replies(path: Path) -> bool:
    from pyarrow import compute, parquet

    with parquet.ParquetFile(path) as file:
        exported = sum(
            len(ids["replies"].flatten())
            for ids in file.iter_batches(columns=["replies.list.element.id"])
        )
        return bool(exported < compute.sum(file.read(["reply_count"])["reply_count"]).as_py())


class _Worker:
    def __init__(self, task: Task, folder: Path, runtime: Runtime, method: str) -> None:
        model = Model(folder, runtime)
        self._task = task
        if task == "label":
            self._labeller = model.labeller
        else:
            self._predictor = model.predictor(method)

    def __call__(self, batch: "pa.Table") -> "pa.Table":
        if self._task == "label":
            return _arrow_table(self._label(batch.to_pylist()), LABEL_COLUMNS)
        return _arrow_table(self._score(batch.to_pylist()), score_columns(self._predictor.name))

    def _label(self, rows: list[Mapping[str, Any]]) -> list[dict[str, Any]]:
        replies = [(row, reply) for row in rows for reply in row["replies"]]
        labels = self._labeller.label(
            [Pair(comment_of(row), reply["text"]) for row, reply in replies]
        )
        return [
            {"id": reply["id"], "comment_id": row["id"], "labeller": self._labeller.name}
            | label_fields(label)
            for (row, reply), label in zip(replies, labels, strict=True)
        ]

    def _score(self, rows: list[Mapping[str, Any]]) -> list[dict[str, Any]]:
        predictions = predict_or_none(self._predictor, [comment_of(row) for row in rows])
        return [score_row(row["id"], each) for row, each in zip(rows, predictions, strict=True)]


def _arrow_table(rows: list[dict[str, Any]], types: Mapping[str, Any]) -> "pa.Table":
    import pyarrow as pa

    scalars = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}

    def arrow_type(kind: Any) -> pa.DataType:
        if isinstance(kind, Mapping):
            return pa.struct({name: arrow_type(each) for name, each in kind.items()})
        return pa.list_(arrow_type(kind[0])) if isinstance(kind, list) else scalars[kind]

    return pa.Table.from_pylist(rows, pa.schema(arrow_type(types)))


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        # Ray reads these as it is imported. The second keeps it on loopback, on Linux too.
        os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
        os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    import ray
    import ray.data

    if ray.is_initialized():
        yield ray
        return
    if address:
        ray.init(address)
    else:
        # Ray's API process asks the clouds' metadata addresses where it runs, even with the
        # dashboard and usage reports off. Ray Data has no need of it, and no setting skips it.
        with mock.patch("ray._private.node.Node.start_api_server"):
            ray.init("local", include_dashboard=False, log_to_driver=False)
    try:
        yield ray
    finally:
        ray.shutdown()
