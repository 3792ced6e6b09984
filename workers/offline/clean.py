"""Copying a recording with its stripes repaired, or with NaN in their place."""

import bisect
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lswlib.data.blocks import RawBlock
from lswlib.files.output import check_outputs
from lswlib.files.results import Findings
from lswlib.files.source import FileSource
from lswlib.files.writing import check_writable, write_recording
from lswlib.repairing.blockwise import Repairer
from workers.offline.detect import model_for, summary
from workers.progress import WithProgress, say

Box = tuple[int, int, slice]  # first sample, end sample, channels


def clean(
    source: FileSource,
    output: Path,
    model_path: Path | None,
    sensitivity: float | None,
    training: dict[str, Any],
    mask_unknown: bool,
    repair: bool,
) -> None:
    check_outputs([output], [*source.paths, model_path])
    check_writable(output)
    model = model_for(source, model_path, sensitivity, training)
    findings = Findings()
    for result in model.scan(WithProgress(source, "Detecting")):
        findings.add(result)

    stripes = findings.stripes
    unknown = [range(each.span.start_sample, each.span.end_sample) for each in findings.unknown]
    boxes = [(s.start_sample, s.end_sample, slice(s.start_channel, s.end_channel)) for s in stripes]
    if mask_unknown:
        boxes += [(samples.start, samples.stop, slice(None)) for samples in unknown]
    whole = range(source.runs[0].start_sample, source.runs[-1].end_sample)
    repairer = Repairer(stripes if repair else [], unknown, whole)
    dtype = np.result_type(source.dtype, np.float32)  # holds NaN, and 32-bit integers exactly
    blocks = _masked(repairer.run(WithProgress(source, "Writing").blocks()), boxes, dtype)
    attributes = {**source.placed[0].part.attributes, "stripewatch_model_id": model.id}
    write_recording(output, source.runs, blocks, dtype, attributes)
    say(summary(findings, source))
    fate = _outcome(len(stripes), repairer) if repair else "stripes are NaN"
    rest = "NaN" if mask_unknown else "as they were"
    say(f"Wrote {output}: {fate}, and unknown samples are {rest}.")


def _outcome(stripes: int, repairer: Repairer) -> str:
    text = f"{stripes - len(repairer.masked)} of {stripes} stripes are repaired"
    causes = ", ".join(f"{n} {cause}" for cause, n in Counter(repairer.masked.values()).items())
    return f"{text}, what is left of the others is NaN ({causes})" if causes else text


def _masked(
    repaired: Iterable[tuple[RawBlock, np.ndarray]], boxes: list[Box], dtype: np.dtype
) -> Iterator[RawBlock]:
    boxes = sorted(boxes, key=lambda box: box[0])  # they never share a sample
    for block, new in repaired:
        start, end = block.span.start_sample, block.span.end_sample
        data = block.data.astype(dtype, copy=False)
        low = bisect.bisect_right(boxes, start, key=lambda box: box[1])
        high = bisect.bisect_left(boxes, end, key=lambda box: box[0])
        for first, stop, channels in boxes[low:high]:
            box = np.s_[max(first - start, 0) : stop - start, channels]
            data[box][~new[box]] = np.nan
        yield replace(block, data=data)
