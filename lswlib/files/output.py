"""Checking where results may go, and writing arrays that are too large to hold."""

import os
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lswlib.core.errors import InputError
from lswlib.files.blame import shown


@dataclass(frozen=True)
class Streamed:
    """An array that is too large to hold, as consecutive pieces of its first axis."""

    shape: tuple[int, ...]
    dtype: np.dtype
    pieces: Iterable[np.ndarray]


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any work is done, outputs that cannot be written or that are inputs."""
    known = [path for path in inputs if path is not None and path.exists()]
    for output in outputs:
        folder = next(parent for parent in output.absolute().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(shown(f"cannot write {output}: {folder} is not a writable folder"))
        if output.exists() and not output.is_file():
            raise InputError(shown(f"cannot write {output}: it is there, and is not a file"))
        if output.exists() and any(map(output.samefile, known)):
            raise InputError(shown(f"{output} is an input, so it will not be overwritten"))


def write_npz(path: Path, arrays: Mapping[str, object], compress: bool = False) -> None:
    """Like `numpy.savez`, but `Streamed` arrays are written in pieces and None is left out."""
    method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with zipfile.ZipFile(path, "w", method, compresslevel=1) as archive:
        for name, array in arrays.items():
            if array is None:
                continue
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                if not isinstance(array, Streamed):
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
                    continue
                header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
                np.lib.format.write_array_header_1_0(member, header)
                for piece in array.pieces:
                    member.write(np.ascontiguousarray(piece, array.dtype).data)
