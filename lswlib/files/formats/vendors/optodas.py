"""ASN's OptoDAS."""

import h5py

from lswlib.files.accounts.account import Account, Claim, in_metres, require
from lswlib.files.accounts.clock import rate_of_stored
from lswlib.files.accounts.time_scales import unix_time
from lswlib.files.containers.hdf5 import array_of, value_of
from lswlib.files.containers.search import axis_names, named_time_axis
from lswlib.files.text.units import NS, nanoseconds_in


def read_optodas(file: h5py.File) -> list[Account]:
    if not all(name in file for name in ("data", "header/time", "header/channels")):
        return []
    header = file["header"]
    axis = named_time_axis(axis_names(value_of(header, "dimensionNames"))) or 0
    units = value_of(header, "dimensionUnits") or (("m", "s") if axis else ("s", "m"))
    of_time, of_fibre = (f"dimensionRanges/dimension{n}" for n in (axis, 1 - axis))

    samples = array_of(file["data"]).samples(axis)
    if (scale := value_of(header, "dataScale")) is not None:
        samples = samples.unpacked(scale)
    account = Account("OptoDAS", samples, axis_order="header/dimensionNames")

    # A file that was decimated may keep its old `dt` and `dx`.
    step = f"{of_time}/unitScale" if f"{of_time}/unitScale" in header else "dt"
    period = float(require(value_of(header, step), "a time step"))
    period_ns = period * (nanoseconds_in(units[axis]) or NS)
    account.rates = [Claim(rate_of_stored(period_ns), f"header/{step}")]
    skipped_ns = round((value_of(header, f"{of_time}/min") or 0) * period_ns)
    account.start = Claim(unix_time(value_of(header, "time") or 0) + skipped_ns, "header/time")
    if metres := value_of(header, f"{of_fibre}/unitScale") or value_of(header, "dx"):
        channels = array_of(header["channels"]).vector()
        account.depths = in_metres(channels * float(metres), units[1 - axis], "header/channels")

    if unit := value_of(header, "unit"):
        account.units = Claim(str(unit), "header/unit")
    account.attributes["gauge_length"] = value_of(header, "gaugeLength")
    account.attributes["instrument_id"] = value_of(header, "instrument")
    if "missingSamples" in header and header["missingSamples"].size:
        account.notes.append("header/missingSamples lists lost samples; they are read as stored")
    return [account]
