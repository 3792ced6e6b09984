"""`stripewatch info`, and the file options of the other commands."""

import json
import re

import pytest

import lswlib
from tests.files import builders as build
from tests.files.builders import noise
from tests.support.recordings import run, save


def test_each_value_is_shown_with_where_it_came_from(tmp_path):
    changes = {"StartLocusIndex": 100, "RawDataUnit": "nm/m/s"}
    printed = run("info", build.prodml(tmp_path / "a.h5", noise(), hours=2, **changes))
    for line in (
        r"format +PRODML",
        r"shape +600 samples of 6 channels, float32 +from Dimensions",
        r"rate +1000 Hz +from OutputDataRate and .*RawDataTime",
        r"start +2024-05-31T08:00:00.000000Z +from .*RawDataTime",
        r"depths +200 to 210 m +from StartLocusIndex, in m",
        r"quantity +strain_rate +from RawDataUnit",
        r"gaps +none",
    ):
        assert re.search(line, printed), printed


def test_json_gives_the_gaps_and_overlaps_of_a_folder_and_what_is_unreadable(tmp_path):
    data = noise(1000)
    for name, start, end in (("a", 0, 300), ("b", 280, 600), ("c", 700, 1000)):
        save(tmp_path / f"{name}.npz", data[start:end], at_s=start / 1000)
    (tmp_path / "d.npz").touch()
    found = json.loads(run("info", tmp_path, "--json", status=1))
    assert [file.get("samples") for file in found["files"]] == [300, 320, 300, None]
    assert found["files"][0]["from"]["sample_rate"] == "sample_rate_hz"
    assert found["files"][3]["error"].endswith("it is empty")
    stream = found["stream"]
    assert (stream["samples"], stream["duration_s"]) == (900, 1)
    assert [(gap["sample"], gap["samples"]) for gap in stream["gaps"]] == [(600, 100)]
    assert [(each["samples"], each["repeated"]) for each in stream["overlaps"]] == [(20, True)]


def test_a_file_without_a_rate_is_still_described(tmp_path):
    printed = run("info", build.hdf5(tmp_path / "a.h5", {"das": noise()}))
    assert re.search(
        r"600 samples of 6 channels(.|\n)*rate +not given(.|\n)*--sample-rate", printed
    )


def test_a_file_of_several_recordings_shows_each(tmp_path):
    path = build.febus(tmp_path / "a.h5", noise(), [0, 1, 2], zones=2)
    files = json.loads(run("info", path, "--json"))["files"]
    assert [(file["dataset"][12:17], file["first_depth_m"]) for file in files] == [
        ("Zone1", 0),
        ("Zone2", 1000),
    ]


def test_a_start_time_that_is_given_is_shown_for_every_file(tmp_path):
    for name in "ab":
        save(tmp_path / f"{name}.npz", noise(1000))
    files = json.loads(run("info", tmp_path, "--json", "--start-time", "2020-01-01"))["files"]
    assert [file["start_time"][11:19] for file in files] == ["00:00:00", "00:00:01"]


def test_a_name_cannot_steer_the_terminal(tmp_path):
    assert "\x1b" not in run("info", save(tmp_path / "a\x1b[2J.npz", noise()))


@pytest.mark.parametrize("command", ["info", "train", "detect", "clean", "feed", "demo"])
def test_every_command_that_reads_files_takes_the_same_options(command):
    assert {"--dataset", "--quantity", "--time-first"} <= set(run(command, "--help").split())


@pytest.mark.parametrize("output", ["clean.npz", "clean.h5"])
def test_a_clean_copy_is_of_the_chosen_dataset_and_keeps_its_quantity(
    small_well, well_files, tmp_path, output
):
    data = small_well.recording.data[:3000]
    path = build.hdf5(tmp_path / "a.h5", {"up": data, "down": data[:, :9], "@fs": 2000})
    choices = ("--dataset", "up", "--quantity", "strain")
    run("clean", path, *choices, "--model", well_files.model, "--out", tmp_path / output)
    copy = lswlib.read(tmp_path / output)
    assert (copy.data.shape, copy.quantity) == (data.shape, "strain")
