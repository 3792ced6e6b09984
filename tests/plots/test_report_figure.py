import numpy as np
import pytest
from matplotlib.image import imread

from lswlib.classify.report import TrainingReport
from lswlib.plots.report import plot_report


@pytest.mark.parametrize("features", [1, 40])
def test_any_report_is_drawn_whatever_its_classes_are_called(tmp_path, features):
    rng = np.random.default_rng(0)
    report = TrainingReport.build(
        rng.normal(size=(200, features)),
        rng.integers(2, size=200),
        feature_names=[f"index {i}" for i in range(features)],
        class_names=[r"$\nonsense{$", "_hidden\n" * 20, "never seen"],
        discrepancies=rng.random(features),
        accuracy=None,
        settings={},
    )
    plot_report(report, tmp_path / "report.partial")
    with (tmp_path / "report.partial").open("rb") as file:
        assert imread(file).std() > 0.05
