"""Writers of small files in each format, as interrogators and people's scripts lay them out."""

import struct

import h5py
import numpy as np
import scipy.io

from tests.support.recordings import START

START_S = int(START.astype("M8[s]").astype(int))
FOOT = 0.3048


def noise(samples=600, channels=6, seed=0):
    """Whole numbers, which every format holds exactly."""
    return np.random.default_rng(seed).integers(-3000, 3000, (samples, channels)).astype("f4")


def after(seconds):
    return START + np.timedelta64(round(seconds * 1e6), "us")


def in_zone(seconds, hours=0.0):
    """The time `seconds` after `START`, as it is written `hours` ahead of UTC."""
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    local = np.datetime_as_string(after(seconds + hours * 3600), "us")
    return f"{local}{'-' if hours < 0 else '+'}{whole:02}:{minutes:02}"


def hdf5(path, entries, mode="w", **options):
    """`entries` maps names to arrays, and "name@attribute" to attributes. None is left out."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, mode, **options) as file:
        for key, value in entries.items():
            name, _, attribute = key.partition("@")
            if value is None:
                continue
            if not attribute:
                file[name] = value
            else:
                node = file[name or "/"] if (name or "/") in file else file.create_group(name)
                node.attrs[attribute] = value
    return path


def prodml(path, data, rate=1000.0, at_s=0.0, rows=None, hours=0, raw=0, **changes):
    """`rows` are the sample indices of the rows. `changes` replace attributes, by name."""
    seconds = at_s + (np.arange(len(data)) if rows is None else rows) / rate
    group = f"Acquisition/Raw[{raw}]"
    entries = {
        "Acquisition@NumberOfLoci": 500,
        "Acquisition@SpatialSamplingInterval": 2.0,
        "Acquisition@SpatialSamplingIntervalUnit": "m",
        f"{group}/RawData": data,
        f"{group}/RawData@Dimensions": ["time", "locus"],
        f"{group}/RawData@PartStartTime": in_zone(seconds[0], hours),
        f"{group}/RawData@PartEndTime": in_zone(seconds[-1], hours),
        f"{group}/RawDataTime": START_S * 10**6 + np.rint(seconds * 1e6).astype(int),
        f"{group}@OutputDataRate": rate,
        f"{group}@StartLocusIndex": 0,
        f"{group}@RawDataUnit": None,
    }
    return hdf5(path, _changed(entries, changes), "a" if raw else "w")


def optodas(path, data, /, rate=1000.0, at_s=0.0, **changes):
    entries = {
        "data": data,
        "header/time": START_S + at_s,
        "header/dt": 1 / rate,
        "header/dx": 1.0,
        "header/channels": np.arange(data.shape[1]),
        "header/dataScale": 1.0,
        "header/unit": "rad/(s·m)",
        "header/dimensionNames": ["time", "distance"],
    }
    return hdf5(path, _changed(entries, changes))


def terra15(path, data, seconds, **changes):
    entries = {
        "@file_version": 6,
        "@data_product": "velocity",
        "@dt_computer": 0.001,
        "@sensing_range_start": 30.0,
        "@dx": 2.0,
        "data_product/data": data,
        "data_product/gps_time": START_S + seconds,
        "data_product/posix_time": None,
    }
    return hdf5(path, _changed(entries, changes))


def febus(path, data, block_starts, rate=200, margin=100, zones=1):
    """Blocks of a second, each stored with `margin` rows of its neighbours on either side."""
    padded, length = np.pad(data, ((margin, margin), (0, 0))), rate + 2 * margin
    blocks = [padded[n * rate : n * rate + length] for n in range(len(block_starts))]
    entries = {"fa1/Source1/time": START_S + np.array(block_starts, float)}
    for number in range(zones):
        zone = f"fa1/Source1/Zone{number + 1}"
        entries |= {
            f"{zone}/StrainRate": np.stack(blocks) + number,
            f"{zone}@Version": "2.3.21",
            f"{zone}@BlockRate": 1000,
            f"{zone}@BlockOverlap": 200 * margin // rate,
            f"{zone}@Extent": [0, data.shape[1] - 1, 0, length - 1, 0, 0],
            f"{zone}@Spacing": [2.0, 1000 / rate, 1.0],
            f"{zone}@Origin": [1000.0 * number, -1000 * margin / rate, 0.0],
        }
    return hdf5(path, entries)


def _changed(entries, changes):
    keys = {key.replace("@", "/").rpartition("/")[2]: key for key in entries}
    return entries | {keys[name]: value for name, value in changes.items()}


def matlab(path, variables, version="5"):
    """`version` is "4", "5", "7" (which is 5, compressed) or "7.3"."""
    if version != "7.3":
        old = "4" if version == "4" else "5"
        scipy.io.savemat(path, variables, format=old, do_compression=version == "7")
        return path
    hdf5(path, dict(_matlab_entries(variables)), userblock_size=512)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def _matlab_entries(variables, prefix=""):
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _matlab_entries(value, f"{prefix}{name}/")
            continue
        is_text = isinstance(value, str)
        stored = np.array(list(map(ord, value)), "u2") if is_text else value
        yield prefix + name, np.atleast_2d(stored).T
        yield f"{prefix}{name}@MATLAB_class", "char" if is_text else "double"


def netcdf(path, data, axes, version=4, name="strain_rate", **attributes):
    """`axes` maps each of the array's dimensions, in order, to its values and their units."""
    if version == 4:
        with h5py.File(path, "w") as file:
            file[name] = data
            file[name].attrs.update(attributes)
            for index, (axis, (values, units)) in enumerate(axes.items()):
                file[axis] = values
                file[axis].attrs["units"] = units
                file[axis].make_scale(axis)
                file[name].dims[index].attach_scale(file[axis])
        return path
    with scipy.io.netcdf_file(path, "w") as file:
        for axis, (values, units) in axes.items():
            file.createDimension(axis, len(values))
            variable = file.createVariable(axis, "f8", (axis,))
            variable[:], variable.units = values, units
        variable = file.createVariable(name, data.dtype, tuple(axes))
        variable[:] = data
        for key, value in attributes.items():
            setattr(variable, key, value)
    return path


def silixa_properties(at_s=0.0, **changes):
    return {
        "SamplingFrequency[Hz]": 1000.0,
        "SpatialResolution[m]": 1.0,
        "StartPosition[m]": 200.0,
        "GPSTimeStamp": after(at_s),
        "CPUTimeStamp": after(at_s + 0.25),
    } | changes


def tdms_segment(data, properties=None, chunk=None, order="<", version=4713, names=None):
    """Interleaved, or in chunks of `chunk` rows. Without `properties`, it holds samples alone."""

    def text(value):
        return struct.pack(f"{order}I", len(value.encode())) + value.encode()

    def typed(value):
        if isinstance(value, str):
            return struct.pack(f"{order}I", 0x20) + text(value)
        if isinstance(value, float):
            return struct.pack(f"{order}Id", 0x0A, value)
        since_1904 = value.astype("M8[us]") - np.datetime64("1904-01-01")
        seconds, microseconds = divmod(int(since_1904.astype(int)), 10**6)
        halves = (microseconds * 2**64 // 10**6, seconds)[:: 1 if order == "<" else -1]
        return struct.pack(f"{order}IQQ", 0x44, *halves)

    header = b""
    if properties is not None:
        no_samples, channels = b"\xff" * 4, names or list(map(str, range(data.shape[1])))
        header = struct.pack(f"{order}I", len(channels) + 2) + text("/") + no_samples
        header += struct.pack(f"{order}I", len(properties))
        header += b"".join(text(name) + typed(value) for name, value in properties.items())
        header += text("/'Measurement'") + no_samples + bytes(4)
        index = struct.pack(f"{order}IIIQI", 20, 2, 1, chunk or len(data), 0)
        header += b"".join(text(f"/'Measurement'/'{name}'") + index for name in channels)
    values = data.astype(f"{order}i2")
    pieces = [values[at : at + chunk].T for at in range(0, len(data), chunk)] if chunk else [values]
    body = header + b"".join(piece.tobytes() for piece in pieces)
    contents = 0x08 | 0x06 * bool(header) | 0x20 * (not chunk) | 0x40 * (order == ">")
    lengths = struct.pack(f"{order}IQQ", version, len(body), len(header))
    return b"TDSm" + struct.pack("<I", contents) + lengths + body


def tdms(path, data, at_s=0.0, properties=None, **layout):
    return put(path, tdms_segment(data, properties or silixa_properties(at_s), **layout))


def segy(path, data, at_s=0.0, intervals=(1000, 1000), order=">", dtype="f4", fields=None):
    """`intervals` are the binary header's and the traces', in µs. `at_s` is None for no date.

    `fields` maps the offset of a 32-bit field in the trace header to its value for each trace.
    """
    content = bytearray(b"\x40" * 3200 + bytes(400))
    code, count = {"f4": 5, "i4": 2, "i2": 3}[dtype], len(data) % 2**16
    struct.pack_into(f"{order}H2xH2xH", content, 3216, intervals[0], count, code)
    if len(data) >= 2**16:
        content[3500] = 2
        struct.pack_into(f"{order}I", content, 3268, len(data))
    for number, trace in enumerate(data.T):
        header = bytearray(240)
        struct.pack_into(f"{order}HH", header, 114, count, intervals[1])
        if at_s is not None:
            when = after(np.broadcast_to(at_s, data.shape[1])[number]).astype("M8[s]").item()
            day = when.timetuple().tm_yday
            struct.pack_into(f"{order}5H", header, 156, when.year, day, *when.timetuple()[3:6])
        for offset, values in (fields or {}).items():
            struct.pack_into(f"{order}i", header, offset, values[number])
        content += header + trace.astype(order + dtype).tobytes()
    return put(path, content)


def sentek(folder, data, rate=1000.0):
    samples, channels = data.shape
    header = [channels, samples, 1e9 / rate, 1, 0, 1]
    parts = (header, 10 + 2.0 * np.arange(channels), 7 + np.arange(samples) / rate, data.ravel())
    content = np.concatenate(parts).astype("<f4").tobytes()
    return put(folder / "DASDMSShot00_20240531080000000.das", content)


def sintela(path, data, packet_starts, rate=1000.0):
    content = b""
    for at_s, rows in zip(packet_starts, np.split(data, len(packet_starts)), strict=True):
        start_ns = int(after(at_s).astype(int))
        fields = (0x11223344, 96, 3, start_ns, *rows.shape[::-1], rate, 2.0, 10.0, 50, 4, 4)
        content += struct.pack("<III8xQIIfff4xII16xB19x", *fields) + rows.astype("<f4").tobytes()
    return put(path, content)


def csv(path, header, *columns):
    """Each of `columns` is a sequence of cells, or a 2-D array of several."""
    cells = np.column_stack([np.asarray(column).astype(str) for column in columns])
    lines = [",".join(map(str, header)), *map(",".join, cells)]
    return put(path, "".join(f"{line}\n" for line in lines).encode())


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def cut(path, length):
    return put(path, path.read_bytes()[:length])
