from types import SimpleNamespace

import pytest

from tests.support.recordings import save


@pytest.fixture(scope="session")
def well_files(small_well, tmp_path_factory):
    """`small_well`'s recording and model, as files."""
    folder = tmp_path_factory.mktemp("well")
    recording = small_well.recording
    path = save(folder / "well.npz", recording.data, recording.sample_rate, 0, channel_spacing_m=8)
    small_well.model.save(folder / "well.model")
    return SimpleNamespace(recording=path, model=folder / "well.model")


@pytest.fixture(autouse=True)
def own_settings(monkeypatch, tmp_path):
    monkeypatch.setenv("STRIPEWATCH_STATE_DIR", str(tmp_path / "state"))
    monkeypatch.delenv("STRIPEWATCH_BROKER", raising=False)
