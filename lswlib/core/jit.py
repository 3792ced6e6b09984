"""The one way in which kernels are compiled."""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (lswlib[\w.]*) import (.+)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function`, cache it on disk and let it run without the GIL.

    There is no fast-math: NaN means "unknown" here, and an audit must get the same bits on a
    machine with another vector width.
    """
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    if hasattr(compiled, "_cache"):  # not under NUMBA_DISABLE_JIT
        # Numba watches only the kernel's own file, so an upgrade could leave old callees in it.
        compiled._cache._cache_file._source_stamp = fingerprint(Path(function.__code__.co_filename))
    return cast(Function, compiled)


@functools.cache
def fingerprint(file: Path) -> str:
    """A hash of a source file, and of all in lswlib that it imports, directly or not."""
    source = file.read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for module, names in _IMPORT.findall(source):
        place = _ROOT.joinpath(*module.split("."))
        for imported in (place, *(place / name for name in re.findall(r"\w+", names))):
            if imported.with_suffix(".py").is_file():
                digest.update(fingerprint(imported.with_suffix(".py")).encode())
    return digest.hexdigest()
