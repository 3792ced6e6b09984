"""simulate, train, detect and clean."""

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

import lswlib
from tests.support.recordings import START, boxes_of, rows_of, run, save
from workers.cli import main


def boxes(stripes):
    return [(s.start_sample, s.end_sample, s.start_channel, s.end_channel) for s in stripes]


def overlaps(found, start, end):
    return any(first < end and start < stop for first, stop, *_ in found)


@pytest.mark.parametrize("name", ["well.npz", "well.h5"])
def test_simulate_writes_the_well_and_its_true_stripes(tmp_path, name):
    run("simulate", "-o", tmp_path / name, "--seconds", 4, "--channels", 40, "--seed", 3)
    recording, truth = lswlib.simulate_well(4, 40, seed=3)
    written = lswlib.read(tmp_path / name)
    np.testing.assert_array_equal(written.data, recording.data)
    assert written.span == recording.span
    edges = ("start", "end", "start_channel", "end_channel")
    rows = rows_of(tmp_path / "well.labels.csv")
    assert [tuple(int(row[edge]) for edge in edges) for row in rows] == boxes(truth) != []


def test_detect_writes_what_the_library_finds(small_well, well_files, tmp_path):
    run("detect", well_files.recording, "--model", well_files.model, "--out", tmp_path)
    detection = small_well.model.detect(small_well.recording)
    assert boxes_of(tmp_path / "segments.csv") == boxes(detection.segments) != []

    first, stripe = rows_of(tmp_path / "segments.csv")[0], detection.segments[0]
    elapsed = np.timedelta64(stripe.start_sample * 500, "us")
    assert np.datetime64(first["start_time"].removesuffix("Z")) == START + elapsed
    assert float(first["end_depth_m"]) == 8 * stripe.end_channel
    assert first["model_id"] == small_well.model.id
    with np.load(tmp_path / "probabilities.npz") as saved:
        np.testing.assert_array_equal(saved["probability"], detection.probability)
        np.testing.assert_array_equal(saved["sample"], np.arange(8000))
    assert imread(tmp_path / "waterfall.png").std() > 0.05


def test_a_stream_cut_into_files_gives_the_same_stripes(small_well, well_files, tmp_path):
    data, cut = small_well.recording.data, small_well.stripes[0].start_sample + 50
    save(tmp_path / "in" / "b.npz", data[:cut], 2000, 0)
    save(tmp_path / "in" / "a.npz", data[cut - 99 :], 2000, (cut - 99.2) / 2000)
    run("detect", tmp_path / "in", "--model", well_files.model, "--out", tmp_path)
    expected = small_well.model.detect(small_well.recording).segments
    assert boxes_of(tmp_path / "segments.csv") == boxes(expected)


@pytest.fixture
def with_a_long_gap(small_well, tmp_path):
    """The well twice, a month apart: five billion samples."""
    for name, at_s in (("a.npz", 0), ("b.npz", 30 * 86400)):
        save(tmp_path / "in" / name, small_well.recording.data, 2000, at_s)
    return tmp_path / "in"


def test_a_long_gap_is_unknown_and_costs_nothing(with_a_long_gap, well_files, tmp_path):
    run("detect", with_a_long_gap, "--model", well_files.model, "--out", tmp_path)
    resumed = 30 * 86400 * 2000
    (gap,) = [row for row in rows_of(tmp_path / "unknown.csv") if row["reason"] == "gap"]
    assert int(gap["start_sample"]) <= 8000
    assert int(gap["end_sample"]) == resumed
    assert {row["recording"] for row in rows_of(tmp_path / "segments.csv")} == {"a.npz", "b.npz"}
    with np.load(tmp_path / "probabilities.npz") as saved:
        np.testing.assert_array_equal(saved["sample"], np.r_[:8000, resumed : resumed + 8000])


def test_a_short_gap_has_rows_of_nan(small_well, well_files, tmp_path):
    data = small_well.recording.data
    files = (
        save(tmp_path / "a.npz", data[:3000], 2000, 0),
        save(tmp_path / "b.npz", data[4000:], 2000, 2),
    )
    run("detect", *files, "--model", well_files.model, "--out", tmp_path)
    run("clean", *files, "--model", well_files.model, "--out", tmp_path / "c.npz")
    with np.load(tmp_path / "probabilities.npz") as saved:
        assert saved["probability"].shape == (8000,)
        assert np.isnan(saved["probability"][3000:4000]).all()
    cleaned = lswlib.read(tmp_path / "c.npz").data
    assert np.isnan(cleaned[3000:4000]).all()
    np.testing.assert_array_equal(cleaned[-200:], data[-200:])


def test_the_twins_calibrate_on_themselves_and_agree(shared, tmp_path):
    for name in ("hdf5_example.626.h5", "tdms_example.626.tdms"):
        printed = run("detect", shared / "formats" / f"iDAS005_{name}", "-o", tmp_path / name[:4])
        assert "calibrating on the recording itself" in printed
    hdf5, tdms = (boxes_of(tmp_path / name / "segments.csv") for name in ("hdf5", "tdms"))
    assert hdf5 == tdms != []


def test_sensitivity_gives_another_model(small_well, well_files, tmp_path):
    model = ("--model", well_files.model, "--sensitivity", 0.8)
    run("detect", well_files.recording, *model, "--out", tmp_path)
    ids = {row["model_id"] for row in rows_of(tmp_path / "segments.csv")}
    assert ids == {small_well.model.with_sensitivity(0.8).id}


@pytest.mark.parametrize(
    ("shape", "rate", "with_model", "cause"),
    [
        ((100, 64), 2000, False, "too short"),
        ((900, 60), 2000, True, "60 channels, but the model is for 64"),
        ((900, 64), 500, True, "500 Hz, but the model is for 2000 Hz"),
    ],
)
def test_detect_refuses_in_one_line(well_files, tmp_path, shape, rate, with_model, cause):
    path = save(tmp_path / "a.npz", np.random.default_rng(0).normal(size=shape), rate)
    model = ("--model", well_files.model) if with_model else ()
    last = run("detect", path, *model, "--out", tmp_path / "out", status=1).splitlines()[-1]
    assert last.startswith("Error: ")
    assert "a.npz" in last
    assert cause in last
    assert not (tmp_path / "out").exists()


def test_a_corrected_segments_file_teaches_kinds(well_files, tmp_path):
    run("detect", well_files.recording, "--model", well_files.model, "--out", tmp_path)
    labels = tmp_path / "segments.csv"
    corrected = labels.read_text().replace(",stripe,", ",pump,", 1).replace(",stripe,", ",valve,")
    labels.write_text(corrected)
    printed = run("train", well_files.recording, "--labels", labels, "-o", tmp_path / "m")
    model = lswlib.Model.load(tmp_path / "m")
    assert model.kinds == ("pump", "valve")
    assert model.report.table() in printed
    assert imread(tmp_path / "m.png").std() > 0.05


def test_the_papers_case_study_runs_with_hop_one(tmp_path):
    """Four channels, ten labelled signals of 4,096, a window of 4,096, a test signal of 8,192."""
    labels = []
    for seed in range(10):
        path = tmp_path / "signals" / f"{seed}.npz"
        run("simulate", "-o", path, "--channels", 4, "--seconds", 2.048, "--seed", seed)
        labels += ["--labels", path.with_suffix(".labels.csv")]
    run("simulate", "-o", tmp_path / "test.npz", "--channels", 4, "--seconds", 4.096, "--seed", 10)
    method = ("--method", "window", "--window", 4096, "--hop", 1)
    run("train", tmp_path / "signals", *labels, *method, "-o", tmp_path / "m")
    run("detect", tmp_path / "test.npz", "--model", tmp_path / "m", "--out", tmp_path)

    assert lswlib.Model.load(tmp_path / "m").method == "window"
    found, truth = boxes_of(tmp_path / "segments.csv"), rows_of(tmp_path / "test.labels.csv")
    assert len(found) == len(truth) == 2
    assert all(overlaps(found, int(row["start"]), int(row["end"])) for row in truth)


@pytest.mark.parametrize("flags", [(), ("--mask-unknown",)])
def test_clean_masks_the_stripes_in_a_file_that_dascore_opens(
    small_well, well_files, tmp_path, flags
):
    import dascore

    run("clean", well_files.recording, "--model", well_files.model, *flags, "-o", tmp_path / "c.h5")
    mask = small_well.model.detect(small_well.recording).mask()
    masked = mask != lswlib.Mask.CLEAN if flags else mask == lswlib.Mask.STRIPED
    (patch,) = dascore.spool(tmp_path / "c.h5")
    np.testing.assert_array_equal(patch.data, np.where(masked, np.nan, small_well.recording.data))
    time, distance = patch.get_coord("time"), patch.get_coord("distance")
    assert (time.min(), time.step, distance.step) == (START, np.timedelta64(500, "us"), 8)


def test_clean_keeps_a_gap_open(with_a_long_gap, well_files, tmp_path):
    import dascore

    arguments = ("clean", with_a_long_gap, "--model", well_files.model, "-o")
    run(*arguments, tmp_path / "c.h5")
    assert [patch.shape for patch in dascore.spool(tmp_path / "c.h5")] == [(8000, 64)] * 2
    assert "write .h5" in run(*arguments, tmp_path / "c.npz", status=1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["c.h5", "in"]


@pytest.mark.parametrize("command", ["clean", "train"])
def test_an_input_is_never_overwritten(small_well, tmp_path, command):
    path = save(tmp_path / "a.npz", small_well.recording.data)
    content = path.read_bytes()
    (tmp_path / "link.npz").symlink_to(path)
    for output in (path, tmp_path / "link.npz"):
        assert "is an input" in run(command, path, "-o", output, status=1)
    assert path.read_bytes() == content


@pytest.mark.parametrize("option", [("--use-channels", "24:"), ("--use-depths", "0:")])
def test_the_lead_in_fibre_can_be_left_out(small_well, tmp_path, option):
    rng = np.random.default_rng(0)
    surface = rng.normal(size=(8000, 24))
    surface[3000:3200] += rng.normal(0, 5, (200, 1))
    data = np.c_[surface, small_well.recording.data]
    path = save(tmp_path / "a.npz", data, 2000, first_depth_m=-192, channel_spacing_m=8)
    run("detect", path, *option, "-o", tmp_path)
    expected = [
        (s.start_sample, s.end_sample, s.start_channel + 24, s.end_channel + 24)
        for s in small_well.stripes
    ]
    np.testing.assert_allclose(boxes_of(tmp_path / "segments.csv"), expected, atol=16)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--use-channels", "9:3"], "does not rise"),
        (["--use-channels", "24"], "with a colon"),
        (["--use-channels", "0:65"], "the end of the channels to use"),
        (["--use-depths", "9000:"], "no channel lies from 9000"),
        (["--use-depths", "0:", "--use-channels", "0:"], "not both"),
        (["--horizon", "1e9"], "the horizon is"),
        (["--horizon", "5", "--method", "window"], "'stream' method only"),
    ],
)
def test_training_options_that_cannot_hold_are_refused(well_files, tmp_path, options, cause):
    arguments = ["train", str(well_files.recording), "-o", str(tmp_path / "m"), *options]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code
    assert cause in result.output
