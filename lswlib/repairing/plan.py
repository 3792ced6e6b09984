"""Cutting stripes into pieces, and choosing the background that each is compared with."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from lswlib.data.blocks import Stripe
from lswlib.data.label import Label
from lswlib.repairing.subtraction import MIN_STRETCH

# All in samples. They bound the memory that a repair takes.
PIECE = 512  # the most that is repaired at once; gains may change from one piece to the next
PAD = 16  # on either side of a stripe, where a detector's edges may be off
BACKGROUND = 256  # on either side: the nearest clean ones, however long before
LOOK_AHEAD = 2048  # after a piece


@dataclass(frozen=True, slots=True)
class Piece:
    stripe: Stripe | Label
    samples: range
    background: tuple[range, ...]

    @property
    def channels(self) -> slice:
        return slice(self.stripe.start_channel, self.stripe.end_channel)

    @property
    def padded(self) -> range:
        return range(self.samples.start - PAD, self.samples.stop + PAD)

    @property
    def needs(self) -> tuple[range, ...]:
        return (self.padded, *self.background)


def plan(
    stripes: Sequence[Stripe | Label], unknown: Iterable[range], whole: range
) -> Iterator[Piece]:
    """The pieces of `stripes`, in the order of their starts. `whole` is all that there is."""
    spoilt = [range(s.start_sample - PAD, s.end_sample + PAD) for s in stripes]
    clean = list(_between([*spoilt, *unknown], whole))
    parts = [(part, stripe) for stripe in stripes for part in _cut(stripe)]
    for part, stripe in sorted(parts, key=lambda pair: pair[0].start):
        yield Piece(stripe, part, (*_before(clean, part), *_after(clean, part)))


def _cut(stripe: Stripe | Label) -> Iterator[range]:
    start, samples = stripe.start_sample, stripe.end_sample - stripe.start_sample
    if count := -(-samples // PIECE):
        edges = (start + samples * n // count for n in range(count + 1))
        yield from (range(*pair) for pair in pairwise(edges))


def _between(spoilt: list[range], whole: range) -> Iterator[range]:
    position = whole.start
    for each in (*sorted(spoilt, key=lambda each: each.start), range(whole.stop, whole.stop)):
        if min(each.start, whole.stop) - position >= MIN_STRETCH:
            yield range(position, min(each.start, whole.stop))
        position = max(position, each.stop)


def _before(clean: list[range], part: range) -> Iterator[range]:
    wanted, index = BACKGROUND, bisect_right(clean, part.start, key=lambda each: each.stop)
    while index and wanted >= MIN_STRETCH:
        index -= 1
        yield clean[index][-wanted:]
        wanted -= len(clean[index])


def _after(clean: list[range], part: range) -> Iterator[range]:
    wanted, index = BACKGROUND, bisect_left(clean, part.stop, key=lambda each: each.start)
    while index < len(clean):
        start, stop = clean[index].start, clean[index].stop
        stretch = range(start, min(stop, start + wanted, part.stop + LOOK_AHEAD))
        if len(stretch) < MIN_STRETCH:
            break
        yield stretch
        wanted, index = wanted - len(stretch), index + 1
