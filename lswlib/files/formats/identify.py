"""Telling a file's format by its first bytes, or else its suffix.

Each reader is imported when it is needed: most belong to the 'formats' extra.
"""

from pathlib import Path

from lswlib.files.accounts.account import Account
from lswlib.files.blame import Damaged, NotARecording
from lswlib.files.containers.matlab import open_matlab
from lswlib.files.containers.numpy_files import open_npy, open_npz
from lswlib.files.containers.search import accounts_in
from lswlib.files.folders import SEGY_SUFFIXES, TEXT_SUFFIXES
from lswlib.files.formats.csv_recording import read_csv
from lswlib.files.formats.sentek import read_sentek
from lswlib.files.formats.sintela import read_sintela
from lswlib.files.options import ReadOptions

_HDF5 = b"\x89HDF\r\n\x1a\n"
_SINTELA = bytes.fromhex("44332211")
_EXAMINED_BYTES = 4096
_HDF5_OFFSETS = (0, 512, 1024, 2048)  # MATLAB and Julia put their own header before HDF5's
_SIGNED_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".nc", ".tdms")


def accounts_of(path: Path, options: ReadOptions) -> list[Account]:
    with path.open("rb") as file:
        start = file.read(_EXAMINED_BYTES)
    suffix = path.suffix.lower()
    if not start:
        raise Damaged("it is empty")
    if len(start) < len(_HDF5) and suffix not in TEXT_SUFFIXES:
        raise Damaged(f"it is truncated: it has only {len(start)} bytes")
    if start.startswith(b"\x93NUMPY"):
        return accounts_in(open_npy(path), options)
    if start.startswith(b"PK\x03\x04"):
        return accounts_in(open_npz(path), options)
    if suffix != ".jld2" and any(start.startswith(_HDF5, at) for at in _HDF5_OFFSETS):
        from lswlib.files.formats.vendors.layouts import read_hdf5

        return read_hdf5(path, options)
    if start.startswith((b"CDF\x01", b"CDF\x02")):
        from lswlib.files.containers.netcdf3 import open_netcdf3

        return accounts_in(open_netcdf3(path), options)
    if start.startswith(b"TDSm"):
        from lswlib.files.formats.tdms import read_tdms

        return read_tdms(path, options)
    if start.startswith(_SINTELA):
        return [read_sintela(path)]
    if suffix in SEGY_SUFFIXES:
        from lswlib.files.formats.segy import read_segy

        return read_segy(path)
    if suffix == ".mat" or start.startswith(b"MATLAB"):
        return accounts_in(open_matlab(path), options)
    if suffix == ".das":
        return [read_sentek(path)]
    if suffix in (*TEXT_SUFFIXES, ".txt") or (suffix in (".dat", ".asc") and b"\0" not in start):
        return [read_csv(path, options)]
    if start.startswith(b"CDF\x05"):
        raise NotARecording("NetCDF's CDF-5 format is not read: convert it with nccopy -k nc4")
    if start.startswith(b"\x80") and suffix != ".raw":
        raise NotARecording("it is a pickle, which can run code when read: save it another way")
    if suffix in _SIGNED_SUFFIXES:
        raise Damaged(f"it is damaged or misnamed: it does not begin as a {suffix} file does")
    from lswlib.files.formats.through_dascore import read_through_dascore

    return read_through_dascore(path)
