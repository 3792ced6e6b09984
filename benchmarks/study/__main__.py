"""Print the study's tables as Markdown. The exit status is 1 if a target is missed."""

from collections.abc import Iterable

import click
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.study import run
from benchmarks.study.printed import PRINTED
from benchmarks.study.processes import PROCESSES
from benchmarks.study.rivals import RIVALS

_TITLES_AND_DIGITS = {
    "true_positive_rate": ("True-positive rate", 3),
    "changes": ("Changes detected", 2),
    "v_measure": ("V-measure", 3),
}
_TIMED_REPEATS = 25


@click.command(epilog="Example: python -m benchmarks.study --training-sets 3")
@click.option("--training-sets", type=click.IntRange(1), default=10, show_default=True)
@click.option("--tests-each", type=click.IntRange(1), default=10, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=2019, show_default=True)
def main(training_sets: int, tests_each: int, seed: int) -> None:
    """Repeat the paper's simulation study. Its printed figures are in brackets."""
    tuning, testing, timing = np.random.default_rng(seed).spawn(3)
    with threadpool_limits(1):
        learners = {name: run.with_rivals(process, tuning) for name, process in PROCESSES.items()}
        scores = run.score(learners, training_sets, tests_each, testing)
        times = run.run_times(PROCESSES["Gaussian"], learners["Gaussian"], _TIMED_REPEATS, timing)

    cells = [f"{process} {scenario}" for process, scenario in run.CELLS]
    for measure, (title, digits) in _TITLES_AND_DIGITS.items():
        rows = {
            method: _row(values, PRINTED[measure].get(method), digits)
            for method, values in scores[measure].items()
        }
        _table(title, [*cells, "largest SD"], rows)
    milliseconds = {method: (f"{1000 * s:.1f}" for s in row) for method, row in times.items()}
    _table("Milliseconds by length", map(str, run.LENGTHS), milliseconds)
    settings = {
        rival: [
            ", ".join(f"{name} {value}" for name, value in own[rival].keywords.items())
            for own in learners.values()
        ]
        for rival in RIVALS
    }
    _table("Tuned settings", PROCESSES, settings)
    if missed := run.missed_targets(scores):
        raise click.ClickException(f"missed: {'; '.join(missed)}")
    click.echo("Every target is met.")


def _row(values: np.ndarray, printed: tuple[float, ...] | None, digits: int) -> list[str]:
    means = [f"{mean:.{digits}f}" for mean in values.mean(axis=1)]
    if printed:
        means = [f"{ours} ({theirs:.2f})" for ours, theirs in zip(means, printed, strict=True)]
    return [*means, f"{values.std(axis=1).max():.{digits}f}"]


def _table(title: str, columns: Iterable[str], rows: dict[str, Iterable[str]]) -> None:
    header = ["Method", *columns]
    lines = [header, ["---"] * len(header), *([name, *cells] for name, cells in rows.items())]
    click.echo("\n".join([f"## {title}\n", *(f"| {' | '.join(line)} |" for line in lines), ""]))


main()
