"""A real Apache Kafka on this machine, without Docker."""

from workers.broker.local import LocalBroker
from workers.broker.settings import SecureListener

__all__ = ["LocalBroker", "SecureListener"]
