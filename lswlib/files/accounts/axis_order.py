"""Which axis of a stored array is time."""

from lswlib.core import limits
from lswlib.core.errors import InputError
from lswlib.files.accounts.account import Claim
from lswlib.files.options import ReadOptions

_PLAINLY_LONGER = 4
_FEW_CHANNELS = 256


def time_axis(
    shape: tuple[int, ...],
    options: ReadOptions,
    notes: list[str],
    shown_by_file: Claim[int] | None = None,
    custom: Claim[int] | None = None,
) -> Claim[int]:
    """What the file shows, or else the user's word, the format's `custom`, or the longer axis."""
    rows, columns = shape
    flag = "--channels-first" if options.channels_first else "--time-first"
    given = None if options.channels_first is None else Claim(int(options.channels_first), flag)
    if shown_by_file and given and given.value and not shown_by_file.value:
        notes.append(f"{flag} is ignored: its rows are times, by {shown_by_file.where}")
    axis = shown_by_file or given or custom
    wide = columns >= max(_PLAINLY_LONGER * rows, _FEW_CHANNELS)
    if axis is None:
        axis = Claim(int(wide), "its shape", assumed=True)
    if shape[1 - axis.value] > limits.MAX_CHANNELS:
        other = "--time-first" if axis.value else "--channels-first"
        raise InputError(
            f"it has {shape[1 - axis.value]} channels, over the limit of {limits.MAX_CHANNELS}"
            + ("" if shown_by_file else f": if the axes are the other way round, say so ({other})")
        )
    if axis.assumed and axis.value:
        notes.append(
            f"it does not say which axis is time: its {rows} rows are taken for channels, and its "
            f"{columns} columns for times; if not, give --time-first"
        )
    elif (axis.assumed and columns > rows) or (axis is custom and wide and not axis.value):
        notes.append(
            f"it is read as {rows} samples of {columns} channels; if each row is a channel, give "
            "--channels-first (and if not, --time-first)"
        )
    return axis
