"""One run of the benchmark, from what was gathered to its findings."""

from ponos.datasets.definition import definition
from ponos.evaluate.benchmark import Results, evaluate, outside_checks
from ponos.evaluate.datasets import Material
from ponos.evaluate.football import add_football
from ponos.evaluate.summary import summarise
from ponos.evaluate.systems import Systems


def run_benchmark(
    systems: Systems, material: Material, *, outside: bool, draws: int | None = None
) -> Results:
    """`outside` adds the public sets' outside checks."""
    draws = draws or definition().bootstrap_draws
    results = evaluate(
        systems,
        material.pairs,
        name=material.name,
        train=material.train,
        measured_by=material.measured_by,
        draws=draws,
    )
    results.agreement = material.agreement
    if material.football:
        add_football(results.tables, systems, material.football, draws)
    if outside and material.public:
        results.tables |= outside_checks(systems, material.public, material.split, draws)
    results.summary = summarise(results, systems)
    return results
