"""Copying a recording with NaN in place of its stripes."""

import bisect
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from lswlib.data.blocks import RawBlock
from lswlib.files.output import check_outputs
from lswlib.files.results import Findings
from lswlib.files.source import FileSource
from lswlib.files.writing import check_writable, write_recording
from workers.offline.detect import model_for, summary
from workers.progress import WithProgress, say

Box = tuple[int, int, slice]  # first sample, end sample, channels


def clean(
    source: FileSource,
    output: Path,
    model_path: Path | None,
    sensitivity: float | None,
    mask_unknown: bool,
) -> None:
    check_outputs([output], [*source.paths, model_path])
    check_writable(output)
    model = model_for(source, model_path, sensitivity)
    findings = Findings()
    for result in model.scan(WithProgress(source, "Detecting")):
        findings.add(result)

    boxes = [
        (stripe.start_sample, stripe.end_sample, slice(stripe.start_channel, stripe.end_channel))
        for stripe in findings.stripes
    ]
    if mask_unknown:
        boxes += [(u.span.start_sample, u.span.end_sample, slice(None)) for u in findings.unknown]
    dtype = np.result_type(source.dtype, np.float32)  # holds NaN, and 32-bit integers exactly
    blocks = _masked(WithProgress(source, "Writing").blocks(), boxes, dtype)
    attributes = {**source.placed[0].part.attributes, "stripewatch_model_id": model.id}
    write_recording(output, source.runs, blocks, dtype, attributes)
    say(summary(findings, source))
    rest = "so are unknown samples" if mask_unknown else "unknown samples are as they were"
    say(f"Wrote {output}: stripes are NaN, and {rest}.")


def _masked(blocks: Iterable[RawBlock], boxes: list[Box], dtype: np.dtype) -> Iterator[RawBlock]:
    boxes = sorted(boxes, key=lambda box: box[0])  # they never share a sample
    for block in blocks:
        start, end = block.span.start_sample, block.span.end_sample
        data = block.data.astype(dtype)
        low = bisect.bisect_right(boxes, start, key=lambda box: box[1])
        high = bisect.bisect_left(boxes, end, key=lambda box: box[0])
        for first, stop, channels in boxes[low:high]:
            data[max(first - start, 0) : stop - start, channels] = np.nan
        yield replace(block, data=data)
