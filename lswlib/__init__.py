"""Stripe detection for distributed acoustic sensing, by wavelet coherence.

The names in `__all__` are the public interface; sub-packages are not. Each name loads on first
use, so importing `lswlib` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lswlib.classify.classifier import CoherenceClassifier as CoherenceClassifier
    from lswlib.errors import BrokerError as BrokerError
    from lswlib.errors import InputError as InputError
    from lswlib.errors import StripewatchError as StripewatchError
    from lswlib.fibre.blocks import RawBlock as RawBlock
    from lswlib.fibre.blocks import Stripe as Stripe
    from lswlib.fibre.detection import Detection as Detection
    from lswlib.fibre.label import Label as Label
    from lswlib.fibre.mask import Mask as Mask
    from lswlib.fibre.model import Model as Model
    from lswlib.fibre.recording import Recording as Recording
    from lswlib.fibre.simulate import simulate_well as simulate_well
    from lswlib.fibre.training import train as train
    from lswlib.files.stream import open_recording as open_recording
    from lswlib.files.stream import read as read
    from lswlib.kafka.client import MaskClient as MaskClient
    from lswlib.kafka.connection import Connection as Connection
    from lswlib.kafka.producer import RawProducer as RawProducer
    from lswlib.kafka.timeline import MaskResult as MaskResult
    from lswlib.messages.blocks import decode_raw as decode_raw
    from lswlib.wavelets.estimation import coherence as coherence
    from lswlib.wavelets.estimation import repair_spectrum as repair_spectrum
    from lswlib.wavelets.estimation import spectrum as spectrum
    from lswlib.wavelets.simulate import simulate_mvlsw as simulate_mvlsw

_HOMES = {
    "BrokerError": "errors",
    "CoherenceClassifier": "classify.classifier",
    "Connection": "kafka.connection",
    "Detection": "fibre.detection",
    "InputError": "errors",
    "Label": "fibre.label",
    "Mask": "fibre.mask",
    "MaskClient": "kafka.client",
    "MaskResult": "kafka.timeline",
    "Model": "fibre.model",
    "RawBlock": "fibre.blocks",
    "RawProducer": "kafka.producer",
    "Recording": "fibre.recording",
    "Stripe": "fibre.blocks",
    "StripewatchError": "errors",
    "coherence": "wavelets.estimation",
    "decode_raw": "messages.blocks",
    "open_recording": "files.stream",
    "read": "files.stream",
    "repair_spectrum": "wavelets.estimation",
    "simulate_mvlsw": "wavelets.simulate",
    "simulate_well": "fibre.simulate",
    "spectrum": "wavelets.estimation",
    "train": "fibre.training",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'lswlib' has no attribute {name!r}")
    return getattr(import_module(f"lswlib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
