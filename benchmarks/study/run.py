"""Running the study: every method on the same signals."""

import time
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import product

import numpy as np

from benchmarks.study.measures import MEASURES
from benchmarks.study.printed import PRINTED
from benchmarks.study.processes import (
    PROCESSES,
    SCENARIOS,
    Array,
    Labels,
    Process,
    switching_labels,
    training_set,
)
from benchmarks.study.rivals import RIVALS, Learner, Predictor, Signals, tuned
from lswlib import CoherenceClassifier

CELLS = list(product(PROCESSES, SCENARIOS))
LENGTHS = (1024, 2048, 4096, 8192)
STREAM_RATES = {1: 0.96, 2: 0.975, 3: 0.985}  # by scenario
STREAM_CHANGES_WITHIN = 0.5
WINDOW_SHORTFALL = 0.02  # below the paper's true-positive rate
_CEILING_SEGMENTS = [1000] * 100
_VALIDATION_REPEATS = 4

Scores = dict[str, dict[str, Array]]  # by measure and method: [cell, replication]


def _ours(method: str, signals: list[Array], labels: list[Labels]) -> Predictor:
    return CoherenceClassifier(method).fit(signals, labels).predict


OURS: dict[str, Learner] = {method: partial(_ours, method) for method in ("stream", "window")}


def with_rivals(process: Process, rng: np.random.Generator) -> dict[str, Learner]:
    """Our methods, the rivals tuned on further signals from the scenarios, and the ceiling.

    The ceiling is the switching VAR with 40 times the training data.
    """
    validation = _draw(process, list(SCENARIOS.values()) * _VALIDATION_REPEATS, rng)
    training, plenty = training_set(process, rng), _draw(process, [_CEILING_SEGMENTS], rng)
    rivals = {name: tuned(name, training, validation) for name in RIVALS}
    ceiling = tuned("switching VAR", plenty, validation)(*plenty)
    return OURS | rivals | {"ceiling": lambda *_: ceiling}


def score(
    learners: Mapping[str, Mapping[str, Learner]],
    training_sets: int,
    tests_each: int,
    rng: np.random.Generator,
) -> Scores:
    """Run each process's learners in its three cells."""
    found = defaultdict(list)
    for (name, process), _ in product(PROCESSES.items(), range(training_sets)):
        training = training_set(process, rng)
        predictors = {method: learn(*training) for method, learn in learners[name].items()}
        for scenario, lengths in SCENARIOS.items():
            for x, truth in zip(*_draw(process, [lengths] * tests_each, rng), strict=True):
                for method, predict in predictors.items():
                    predicted = predict(x)
                    for measure, of in MEASURES.items():
                        found[measure, method, name, scenario].append(of(truth, predicted))
    methods = next(iter(learners.values()))
    return {
        measure: {m: np.array([found[measure, m, *cell] for cell in CELLS]) for m in methods}
        for measure in MEASURES
    }


def missed_targets(scores: Scores) -> list[str]:
    """The cells in which our methods fall short."""
    rates, changes = scores["true_positive_rate"], scores["changes"]
    missed = []
    for cell, (process, scenario) in enumerate(CELLS):
        printed = PRINTED["true_positive_rate"]["window"][cell]
        extra_changes = changes["stream"][cell].mean() - (len(SCENARIOS[scenario]) - 1)
        met = {
            "stream's true-positive rate": rates["stream"][cell].mean() >= STREAM_RATES[scenario],
            "stream's changes": abs(extra_changes) <= STREAM_CHANGES_WITHIN,
            "window's true-positive rate": rates["window"][cell].mean()
            >= printed - WINDOW_SHORTFALL,
        }
        missed += [f"{target} for {process} {scenario}" for target in met if not met[target]]
    return missed


def run_times(
    process: Process, learners: Mapping[str, Learner], repeats: int, rng: np.random.Generator
) -> dict[str, Array]:
    """The appendix: each method's median CPU seconds on a signal of each of `LENGTHS`."""
    training = training_set(process, rng)
    signals = [_draw(process, [[128] * (n // 128)] * repeats, rng)[0] for n in LENGTHS]
    predictors = {method: learn(*training) for method, learn in learners.items()}
    return {
        method: np.median([[_seconds(predict, x) for x in alike] for alike in signals], axis=1)
        for method, predict in predictors.items()
    }


def _seconds(predict: Predictor, x: Array) -> float:
    start = time.process_time()
    predict(x)
    return time.process_time() - start


def _draw(process: Process, segments: Iterable[list[int]], rng: np.random.Generator) -> Signals:
    labels = [switching_labels(lengths, rng) for lengths in segments]
    return [process.draw(classes, rng) for classes in labels], labels
