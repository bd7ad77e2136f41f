"""The public surface, as one fact a line. After adding to it: python -m tests.compatibility.surface

That only ever adds lines to pinned.txt. A line there that stops being true is a broken promise.
"""

import dataclasses
import enum
import inspect
import pkgutil
import tempfile
import typing
from pathlib import Path

import typer

import ponos
from ponos.cli.app import app
from ponos.server.api import create_app
from ponos.server.settings import Settings
from ponos.share.decisions import read_decisions
from ponos.share.training import train_removal
from tests.samples import write_csv
from tests.share.samples import decision_rows

PINNED = Path(__file__).with_name("pinned.txt")
# docs/python.md lists the same names.
PUBLIC = {
    "ponos": ponos.__all__,
    "ponos.model": ["Model"],
    "ponos.runtime": ["Method", "Runtime"],
    "ponos.records": ["Labeller", "Predictor"],
    "ponos.corpus.store": ["Corpus"],
    "ponos.sources.importer": ["import_paths"],
    "ponos.corpus.labelling": ["label_corpus"],
    "ponos.corpus.assembly": ["examples"],
    "ponos.corpus.erase": ["forget"],
    "ponos.train.data": ["TrainingData"],
    "ponos.train.labeller": ["train_linear"],
    "ponos.train.baseline": ["train_baseline"],
    "ponos.train.blend": ["train_blend"],
    "ponos.train.network.recipe": ["NetworkRecipe"],
    "ponos.train.network.trainer": ["train_network"],
    "ponos.train.recipe": ["Recipe"],
    "ponos.train.simulator": ["train_simulator"],
    "ponos.learn.learning": ["learn"],
    "ponos.overview.page": ["write_overview"],
    "ponos.evaluate.datasets": ["load_pairs"],
    "ponos.evaluate.benchmark": ["evaluate"],
    "ponos.evaluate.systems": ["Systems"],
    "ponos.forecast.threads": ["Message", "Thread", "read_threads"],
    "ponos.forecast.forecaster": ["Forecast", "Forecaster"],
    "ponos.audit.planning": ["labels_for_change", "labels_for_precision"],
    "ponos.audit.study": ["Study"],
    "ponos.audit.report": ["summarise"],
    "ponos.share.removal": ["RemovalModel"],
    "ponos.server.api": ["create_app"],
    "ponos.server.settings": ["load_settings"],
}


def python_facts():
    for module, names in PUBLIC.items():
        for name in names:
            yield from _facts_of(
                f"python {module}.{name}", pkgutil.resolve_name(f"{module}:{name}")
            )


def _facts_of(path, value):
    yield path
    if isinstance(value, enum.EnumType):
        yield from (f"{path}.{each.name} = {each.value}" for each in value)
        return
    if callable(value) and not (inspect.isclass(value) and issubclass(value, Exception)):
        parameters = list(inspect.signature(value).parameters.values())
        needed = [e.name for e in parameters if e.default is e.empty and e.kind != e.VAR_KEYWORD]
        yield f"{path} needs {', '.join(needed) or 'nothing'}"
        for at, each in enumerate(parameters):
            place = "by keyword" if each.kind == each.KEYWORD_ONLY else f"at {at}"
            yield f"{path} takes {each.name} {place}"
    if inspect.isclass(value):
        fields = (
            {e.name for e in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else ()
        )
        for name in vars(value).keys() - set(fields):
            if not name.startswith(("_", "model_")):
                yield from _facts_of(f"{path}.{name}", getattr(value, name))


def command_facts(command=None, path="command ponos"):
    command = command or typer.main.get_command(app)
    yield path
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_facts(inner, f"{path} {name}")
    needed = sorted(each.opts[0] for each in command.params if each.required)
    yield f"{path} needs {', '.join(needed) or 'nothing'}"
    for each in command.params:
        for flag in each.opts:
            yield f"{path} {flag}" + " (a switch)" * getattr(each, "is_flag", False)
            yield from (
                f"{path} {flag} {choice}" for choice in _choices(each.type_descriptor.annotation)
            )


def _choices(annotation):
    if isinstance(annotation, enum.EnumType):
        return [each.value for each in annotation]
    inner = typing.get_args(annotation)
    if typing.get_origin(annotation) is typing.Literal:
        return inner
    return [choice for each in inner for choice in _choices(each)]


def http_facts():
    with tempfile.TemporaryDirectory() as scratch:
        decisions = read_decisions(write_csv(Path(scratch) / "t.csv", decision_rows("chess", 30)))
        train_removal(decisions, shared := Path(scratch) / "m", "")
        schema = create_app(Settings(share=[shared])).openapi()
    models = schema["components"]["schemas"]
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            route = f"http {method.upper()} {path}"
            yield from (f"{route} ?{each['name']}" for each in operation.get("parameters", ()))
            bodies = {
                "takes": operation.get("requestBody", {}),
                "gives": operation["responses"]["200"],
            }
            for side, body in bodies.items():
                for content in body.get("content", {}).values():
                    yield from _shape(f"{route} {side} $", content.get("schema", {}), models, side)
    yield from _shape("http errors give $", models["ErrorAnswer"], models, "gives")
    settings = Settings.model_json_schema()
    yield from _shape("setting $", settings, settings["$defs"], "takes")


def _shape(path, node, models, side):
    node = models[node["$ref"].rpartition("/")[2]] if "$ref" in node else node
    for choice in node.get("anyOf", ()):
        yield from _shape(path, choice, models, side)
    if "type" in node:
        yield f"{path}: {node['type']}"
    yield from (f"{path} = {each}" for each in node.get("enum", ()))
    if side == "takes" and "properties" in node:
        yield f"{path} needs {', '.join(sorted(node.get('required', ()))) or 'nothing'}"
    inner = {f".{name}": each for name, each in node.get("properties", {}).items()}
    for step, each in (
        inner | {"[]": node.get("items"), ".*": node.get("additionalProperties")}
    ).items():
        if isinstance(each, dict):
            yield from _shape(path + step, each, models, side)


def facts():
    return {*python_facts(), *command_facts(), *http_facts()}


def pinned():
    return set(PINNED.read_text("utf-8").splitlines())


if __name__ == "__main__":
    PINNED.write_text("".join(f"{each}\n" for each in sorted(pinned() | facts())), "utf-8")
