"""Layouts that hold one array, [time, channel], and a header."""

import h5py

from lswlib.files.accounts.account import Account, Claim, in_metres, rates_in, require
from lswlib.files.accounts.clock import rate_of, rate_of_stored
from lswlib.files.containers.coordinates import timestamps_of
from lswlib.files.containers.hdf5 import array_of, attributes_of, value_of
from lswlib.files.containers.search import axis_names, named_time_axis
from lswlib.files.formats import silixa
from lswlib.files.text.dates import parse_in_zone, parse_time
from lswlib.files.text.units import NS


def read_terra15(file: h5py.File) -> list[Account]:
    stated = attributes_of(file)
    if not {"data_product", "file_version", "sensing_range_start", "dx"} <= set(stated):
        return []
    product = file["data_product" if "data_product" in file else stated["data_product"]]
    clocks = [product[name] for name in ("gps_time", "posix_time") if name in product]
    clock = require(next((each for each in clocks if each[0] > 0), None), "times")
    period_s, units = float(stated.get("dt_computer", 0)), stated.get("data_product_units")
    account = Account(
        "Terra15",
        array_of(product["data"]).samples(0),
        rates=rates_in((period_s and rate_of(period_s * NS, 1e-3), "dt_computer")),
        times=timestamps_of(array_of(clock), "s"),
        first_depth=in_metres(float(stated["sensing_range_start"]), "m", "sensing_range_start"),
        spacing=in_metres(float(stated["dx"]), "m", "dx"),
        contents=[Claim(stated["data_product"], "data_product")],
        units=Claim(units, "data_product_units") if units else None,
    )
    if clock is not clocks[0]:
        account.notes.append("it has no GPS time, so its times come from posix_time")
    account.attributes["gauge_length"] = stated.get("gauge_length")
    account.attributes["instrument_id"] = stated.get("serial_number")
    return [account]


def read_ap_sensing(file: h5py.File) -> list[Account]:
    if not all(name in file for name in ("DAS", "DAQ/PositionStart", "ProcessingServer")):
        return []
    server, samples = file["ProcessingServer"], array_of(file["DAS"]).samples(0)
    unit = attributes_of(file["DAQ/PositionStart"]).get("Unit", "m")
    first = value_of(file, "DAQ/PositionStart")
    account = Account(
        "AP Sensing",
        samples,
        rates=rates_in((value_of(server, "DataRate"), "DataRate")),
        first_depth=in_metres(first, unit, "PositionStart"),
        contents=[Claim(value_of(server, "DataType") or "", "DataType")],
        attributes={"gauge_length": value_of(server, "GaugeLength")},
    )
    # PositionEnd lies a gauge length beyond the last channel, so it gives the spacing less well.
    if spacing := value_of(server, "SpatialSampling"):
        account.spacing = in_metres(spacing, "m", "SpatialSampling")
    elif end := value_of(file, "DAQ/PositionEnd"):
        account.spacing = in_metres((end - first) / samples.channels, unit, "PositionEnd")
    if start := value_of(file, "Metadata/Timestamp"):
        zone = value_of(file, "Metadata/Timezone") or ""
        account.start = Claim(parse_in_zone(start, zone), "Metadata/Timestamp")
    return [account]


def read_silixa(file: h5py.File) -> list[Account]:
    if "Acoustic" not in file or silixa.RATE not in file["Acoustic"].attrs:
        return []
    data = array_of(file["Acoustic"])
    account = Account("Silixa HDF5", data.samples(0))
    silixa.fill_in(account, data.attributes)
    return [account]


def read_neubrex(file: h5py.File) -> list[Account]:
    stated = attributes_of(file["Acoustic"]) if "Acoustic" in file else {}
    if (step := "TimeSamplingInterval(seconds)") not in stated:
        return []
    unit, period_ns = stated.get("StartStopPositionUnit"), float(stated[step]) * NS
    account = Account(
        "Neubrex",
        array_of(file["Acoustic"]).samples(0),
        rates=[Claim(rate_of_stored(period_ns), step)],
        first_depth=in_metres(float(stated["StartPosition"]), unit, "StartPosition"),
        spacing=in_metres(float(stated["SpatialSamplingInterval"]), unit, "the sampling interval"),
        attributes={"gauge_length": stated.get("GaugeLength")},
    )
    if clock := next((n for n in ("GPSTimeStamp(UTC)", "CPUTimeStamp(UTC)") if n in stated), None):
        account.start = Claim(parse_time(stated[clock]), clock)
    if units := stated.get("DataPhysicalUnit"):
        account.units = Claim(units.replace("-", ""), "DataPhysicalUnit")
    return [account]


def read_uptech(file: h5py.File) -> list[Account]:
    if not all(f"Acquisition/{name}" in file for name in ("StrainRate", "Time")):
        return []
    data = file["Acquisition/StrainRate"]
    stated = attributes_of(data)
    if not {"acquisition_frequency", "sampling_interval"} <= set(stated):
        return []
    account = Account(
        "Uptech",
        array_of(data).samples(0),
        rates=rates_in((stated["acquisition_frequency"], "acquisition_frequency")),
        times=timestamps_of(array_of(file["Acquisition/Time"])),
        spacing=in_metres(float(stated["sampling_interval"]), "m", "sampling_interval"),
        contents=[Claim("strain rate", "the dataset's name")],
        attributes={"gauge_length": stated.get("gauge_length")},
    )
    return [account]


def read_gdr(file: h5py.File) -> list[Account]:
    """The DAS-RCN layout, in which the Geothermal Data Repository publishes."""
    header = "DasMetadata/Interrogator/Acquisition"
    if not all(name in file for name in (header, "DasRawData/RawData", "DasRawData/DasTimeArray")):
        return []
    stated, data = attributes_of(file[header]), array_of(file["DasRawData/RawData"])
    axis = named_time_axis(axis_names(data.attributes.get("DasDimensions"))) or 0
    account = Account(
        "DAS-RCN",
        data.samples(axis),
        axis_order="DasDimensions",
        rates=rates_in((float(stated.get("AcquisitionSampleRate", 0)), "AcquisitionSampleRate")),
        times=timestamps_of(array_of(file["DasRawData/DasTimeArray"])),
        attributes={"gauge_length": float(stated.get("GaugeLength", 0))},
    )
    if (name := "SpatialSamplingInterval") in stated:
        account.spacing = in_metres(float(stated[name]), stated.get(f"{name}Unit"), name)
        account.first_depth = Claim(0.0, "nothing: the format has no first depth")
    if units := stated.get("UnitOfMeasure"):
        account.units = Claim(units, "UnitOfMeasure")
    return [account]
