"""Stripe detection for distributed acoustic sensing, by wavelet coherence.

The names in `__all__` are the public interface; sub-packages are not. Each name loads on first
use, so importing `lswlib` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lswlib.classify.classifier import CoherenceClassifier as CoherenceClassifier
    from lswlib.core.errors import BrokerError as BrokerError
    from lswlib.core.errors import InputError as InputError
    from lswlib.core.errors import StripewatchError as StripewatchError
    from lswlib.data.blocks import RawBlock as RawBlock
    from lswlib.data.blocks import Reason as Reason
    from lswlib.data.blocks import Stripe as Stripe
    from lswlib.data.blocks import Unknown as Unknown
    from lswlib.data.detection import Detection as Detection
    from lswlib.data.label import Label as Label
    from lswlib.data.mask import Mask as Mask
    from lswlib.data.recording import Recording as Recording
    from lswlib.fibre.model import Model as Model
    from lswlib.fibre.training.train import train as train
    from lswlib.files.source import open_recording as open_recording
    from lswlib.files.source import read as read
    from lswlib.kafka.client import MaskClient as MaskClient
    from lswlib.kafka.connection import Connection as Connection
    from lswlib.kafka.producer import RawProducer as RawProducer
    from lswlib.kafka.timeline import MaskResult as MaskResult
    from lswlib.messages.blocks import decode_raw as decode_raw
    from lswlib.repairing.recording import Repair as Repair
    from lswlib.repairing.recording import repair as repair
    from lswlib.simulator.well import simulate_well as simulate_well
    from lswlib.wavelets.estimation import coherence as coherence
    from lswlib.wavelets.estimation import repair_spectrum as repair_spectrum
    from lswlib.wavelets.estimation import spectrum as spectrum
    from lswlib.wavelets.simulate import simulate_mvlsw as simulate_mvlsw

__version__ = "0.2.0"

_HOMES = {
    "BrokerError": "core.errors",
    "CoherenceClassifier": "classify.classifier",
    "Connection": "kafka.connection",
    "Detection": "data.detection",
    "InputError": "core.errors",
    "Label": "data.label",
    "Mask": "data.mask",
    "MaskClient": "kafka.client",
    "MaskResult": "kafka.timeline",
    "Model": "fibre.model",
    "RawBlock": "data.blocks",
    "RawProducer": "kafka.producer",
    "Reason": "data.blocks",
    "Recording": "data.recording",
    "Repair": "repairing.recording",
    "Stripe": "data.blocks",
    "StripewatchError": "core.errors",
    "Unknown": "data.blocks",
    "coherence": "wavelets.estimation",
    "decode_raw": "messages.blocks",
    "open_recording": "files.source",
    "read": "files.source",
    "repair": "repairing.recording",
    "repair_spectrum": "wavelets.estimation",
    "simulate_mvlsw": "wavelets.simulate",
    "simulate_well": "simulator.well",
    "spectrum": "wavelets.estimation",
    "train": "fibre.training.train",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'lswlib' has no attribute {name!r}")
    return getattr(import_module(f"lswlib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
