"""What users store, and what opening it must give. For a new format version:

    python -m tests.compatibility.stored v4

An archive is never made again: each stands for files that users of that release have.
"""

import json
import shutil
import sys
import tarfile
import tempfile
from contextlib import chdir
from dataclasses import asdict
from pathlib import Path
from unittest.mock import patch

import ponos
from ponos.audit.design import Design
from ponos.audit.findings import open_items
from ponos.audit.pool import Pool
from ponos.audit.report import summarise
from ponos.audit.study import Study, start_study
from ponos.corpus.assembly import examples
from ponos.corpus.erase import forget
from ponos.corpus.labelling import label_corpus
from ponos.corpus.store import Corpus
from ponos.denylist.blocks import Block, Severity
from ponos.denylist.sync import mark_of
from ponos.forecast.forecaster import Forecaster
from ponos.forecast.threads import Message, Thread, read_threads
from ponos.forecast.training import Scorers, train_forecaster
from ponos.learn import contenders
from ponos.learn.folder import Folder
from ponos.learn.learning import learn
from ponos.llm.journal import Journal
from ponos.manifest import Provenance
from ponos.share.decisions import read_decisions
from ponos.share.removal import RemovalModel
from ponos.share.training import train_removal
from ponos.sources.importer import import_paths
from ponos.tables import ReadOptions
from ponos.train.blend import train_blend
from ponos.train.calibration import calibrate_simulator
from ponos.train.data import TrainingData
from ponos.train.labeller import train_linear
from ponos.train.network.recipe import NetworkRecipe
from ponos.train.network.trainer import train_network
from ponos.train.recipe import Recipe
from ponos.train.simulator import train_simulator
from tests.forecast.samples import thread_rows
from tests.samples import KnowingLabeller, forum, write_csv, write_jsonl
from tests.share.samples import decision_rows
from tests.tiny import save_bert, save_llama

TEXT = "I put pineapple on pizza 3."


def readings(folder):
    """Each stored thing, opened and used."""
    with Corpus(folder / "corpus.duckdb", "write") as corpus:
        first = asdict(next(examples(corpus, labeller="knowing:1")))
        erased = forget(corpus, authors=["writer_basil1"]).comments
        found = {"corpus": [corpus.counts(), first, erased]}
    neural = "blend/network" if (folder / "blend/network").is_dir() else "blend/encoder"
    for name in ("linear", neural):
        (label,) = ponos.load(labeller=str(folder / name)).label(
            [ponos.Pair(ponos.Comment(TEXT), "Yes, this.")]
        )
        found[name] = asdict(label)
    blend, simulator = (
        ponos.load(folder / "blend"),
        ponos.load(folder / "simulator", base=str(folder / "llama")),
    )
    for model, method in (
        (blend, "auto"),
        (blend, "direct"),
        (blend, "probe"),
        (simulator, "reaction"),
    ):
        prediction = model.score(
            TEXT, community="cooking", title="Pizza night 3", post="Be honest.", method=method
        )
        found[method] = [prediction.ponos, prediction.interval]
    (forecast,) = Forecaster(folder / "forecaster").rank(
        [Thread("a", [Message("The referee is biased.")])]
    )
    found["forecaster"] = [forecast.presence, forecast.intensity]
    found["removal"] = (
        RemovalModel.load(folder / "removal").probabilities(["What a dimwit."]).tolist()
    )
    summary = summarise(study := Study(folder / "audit.study"))
    found["study"] = [
        summary["labels"],
        summary["strata"],
        summary["prevalence"]["value"],
        len(open_items(study)),
    ]
    found["denylist mark"] = mark_of("cariad", Block("a.example", Severity.SILENCE, comment="Spam"))
    if (folder / "learnt").is_dir():
        found |= later_readings(folder, simulator)
    return json.loads(json.dumps(found))


def later_readings(folder, simulator):
    """Of what v1 does not have."""
    learnt = ponos.load(folder / "learnt")
    adapted, network = (
        learnt.score(TEXT, community="cooking", method=m) for m in ("auto", "network")
    )
    with Corpus(Folder(folder / "learnt").corpus) as corpus:
        counts = corpus.counts()
    return {
        "learnt": [adapted.method, adapted.ponos, adapted.interval, network.ponos, counts],
        "simulate's scale": simulator.simulator.settings.scale.model_dump(),
        "removal, with a network": RemovalModel.load(folder / "reading-removal")
        .probabilities(["What a dimwit."])
        .tolist(),
        "journal": Journal(folder / "out.csv.answers").answer(TEXT, lambda: None),
    }


def store(scratch):
    """Into the current folder."""
    with Corpus("corpus.duckdb", "create") as corpus:
        import_paths(corpus, [write_jsonl(scratch / "dump.jsonl", forum(170))])
        label_corpus(corpus, KnowingLabeller())
    data = TrainingData(Path("corpus.duckdb"), split="100")
    train_linear(data, Path("linear"))
    recipe = NetworkRecipe(base=str(save_bert(scratch / "bert")), learning_rate=5e-3)
    train_network(data, recipe, scratch / "encoder")
    train_blend(data, Path("blend"), ponos.load(scratch / "encoder"))
    lora = Recipe(
        base=str(save_llama(Path("llama"))), objective="reaction", epochs=4, learning_rate=0.005
    )
    train_simulator(data, lora, Path("simulator"))
    tuned = ponos.load("simulator", labeller=str(Path("linear").resolve()))
    calibrate_simulator(tuned, data, 40)
    shutil.copytree("linear", "blend/linear")
    with patch.object(contenders, "STARTER", Path("blend").resolve()):  # The real one is 25 MB.
        learn([scratch / "dump.jsonl"], Path("learnt"), labeller="linear")
    Journal(Path("out.csv.answers")).answer(TEXT, lambda: [0.25, 0.75])
    threads = read_threads(write_csv(scratch / "t.csv", thread_rows()), labelled=True)
    train_forecaster(threads, Path("forecaster"), Provenance(), scorers=Scorers(Path("blend")))
    decisions = read_decisions(write_csv(scratch / "d.csv", decision_rows("chess")))
    train_removal(decisions, Path("removal"), "")
    train_removal(decisions, Path("reading-removal"), "", network=Path("blend/network"))
    pool = write_csv(scratch / "p.csv", [{"text": f"Comment {n}", "score": n} for n in range(60)])
    start_study(Path("audit.study"), Pool(pool, ReadOptions()), Design(strata=3, pilot=5), "Is it?")
    study = Study(Path("audit.study"))
    study.record(
        {
            e.code: (("yes", "no", "no", "?")[at % 4], None)
            for at, e in enumerate(study.drawn()[:13])
        }
    )


if __name__ == "__main__":
    target = Path(__file__).resolve().with_name(sys.argv[1])
    with (
        tempfile.TemporaryDirectory() as kept,
        tempfile.TemporaryDirectory() as scratch,
        chdir(kept),
    ):
        store(Path(scratch))
        with tarfile.open(target.with_suffix(".tar.xz"), "x:xz") as archive:
            archive.add(".")
        target.with_suffix(".json").write_text(json.dumps(readings(Path(kept)), indent=1) + "\n")
