"""The errors that stripewatch raises on purpose. Each message is one line that names the cause."""


class StripewatchError(Exception):
    """Base of every deliberate error."""


class InputError(StripewatchError, ValueError):
    """An array, file, message or setting cannot be used."""


class BrokerError(StripewatchError):
    """Kafka cannot be reached, or refuses what was asked of it."""
