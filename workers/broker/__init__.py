"""A real Apache Kafka on this machine, without Docker."""

from workers.broker.local import LocalBroker, SecureListener

__all__ = ["LocalBroker", "SecureListener"]
