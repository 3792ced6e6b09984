"""Stripe detection for distributed acoustic sensing, by wavelet coherence.

The names in `__all__` are the public interface; sub-packages are not. Each name loads on first
use, so importing `lswlib` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lswlib.errors import BrokerError as BrokerError
    from lswlib.errors import InputError as InputError
    from lswlib.errors import StripewatchError as StripewatchError
    from lswlib.fibre.blocks import Stripe as Stripe
    from lswlib.fibre.label import Label as Label
    from lswlib.fibre.mask import Mask as Mask
    from lswlib.fibre.recording import Recording as Recording

_HOMES = {
    "BrokerError": "errors",
    "InputError": "errors",
    "Label": "fibre.label",
    "Mask": "fibre.mask",
    "Recording": "fibre.recording",
    "Stripe": "fibre.blocks",
    "StripewatchError": "errors",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'lswlib' has no attribute {name!r}")
    return getattr(import_module(f"lswlib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
