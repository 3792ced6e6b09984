"""From the times that people give to the nanoseconds that messages carry."""

from datetime import UTC, datetime

import numpy as np

from lswlib.core.errors import InputError


def nanoseconds(moment: object) -> int:
    """Nanoseconds since 1970 of a `datetime` or `datetime64`. Without a zone, it is UTC."""
    if isinstance(moment, datetime):
        if moment.tzinfo:
            moment = moment.astimezone(UTC).replace(tzinfo=None)
        moment = np.datetime64(moment)
    if not isinstance(moment, np.datetime64) or np.isnat(moment):
        raise InputError(f"{moment!r} is not a time: give a datetime or a numpy.datetime64")
    if not np.datetime64("1678") <= moment.astype("datetime64[s]") < np.datetime64("2262"):
        raise InputError(f"{moment} lies outside the years 1678 to 2262")
    return int(moment.astype("datetime64[ns]").astype(np.int64))
