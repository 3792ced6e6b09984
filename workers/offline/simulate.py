"""Writing a simulated well and its true stripes."""

from pathlib import Path

from lswlib.data.label import Label
from lswlib.data.recording import Recording
from lswlib.files.output import check_outputs
from lswlib.files.results import write_csv
from lswlib.files.writing import write_recording

_COLUMNS = ("recording", "start", "end", "class", "start_channel", "end_channel")


def write_simulation(path: Path, recording: Recording, labels: list[Label]) -> Path:
    """Write the recording, and beside it the labels, whose path is returned."""
    labels_path = path.with_name(f"{path.stem}.labels.csv")
    check_outputs([path, labels_path], [])
    write_recording(path, [recording.span], recording.blocks(), recording.data.dtype)
    rows = [
        (path.name, at.start_sample, at.end_sample, at.kind, at.start_channel, at.end_channel)
        for at in labels
    ]
    write_csv(labels_path, _COLUMNS, rows)
    return labels_path
