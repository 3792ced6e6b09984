"""The paper's simulation study, at a size that CI can afford."""

import numpy as np
import pytest

from benchmarks.study import measures, run
from benchmarks.study.processes import PROCESSES, SCENARIOS, switching_labels, training_set
from benchmarks.study.rivals import RIVALS


def test_both_methods_meet_their_targets_in_all_nine_cells():
    scores = run.score(dict.fromkeys(PROCESSES, run.OURS), 3, 8, np.random.default_rng(0))
    assert run.missed_targets(scores) == []
    scores["true_positive_rate"]["window"][4] -= 0.1
    assert run.missed_targets(scores) == ["window's true-positive rate for VMA 2"]


@pytest.mark.parametrize("rival", RIVALS)
def test_every_rival_learns(rival):
    rng, process = np.random.default_rng(0), PROCESSES["Gaussian"]
    learner, grid = RIVALS[rival]
    middling = {name: values[len(values) // 2] for name, values in grid.items()}
    predict = learner(*training_set(process, rng), **middling)
    truth = switching_labels(SCENARIOS[3], rng)
    assert measures.true_positive_rate(truth, predict(process.draw(truth, rng))) > 0.9


def test_a_change_must_last_and_a_returning_class_is_a_new_segment():
    predicted = np.repeat([0, 1, 0, 2, 0], [10, 4, 10, 5, 10])
    assert measures.changes(predicted, predicted) == 2
    assert measures.v_measure(predicted, (predicted + 1) % 3) == pytest.approx(1)
    assert measures.v_measure(np.repeat([0, 1, 0], 5), np.repeat([0, 1, 2], 5)) == pytest.approx(1)
