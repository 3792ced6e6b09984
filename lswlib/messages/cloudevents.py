"""CloudEvents 1.0 in Kafka's binary mode: the attributes are headers, and the data is JSON."""

import json
from typing import Any
from urllib.parse import quote

Headers = list[tuple[str, bytes]]


def cloud_event(
    well: str, data: dict[str, Any], *, type: str, id: str, subject: str, time: str
) -> tuple[Headers, bytes]:
    """The headers and value of a record about a well."""
    headers = {
        "ce_specversion": "1.0",
        "ce_id": id,
        "ce_type": type,
        "ce_source": f"/stripewatch/wells/{quote(well, safe='')}",
        "ce_subject": subject,
        "ce_time": time,
        "content-type": "application/json",
    }
    value = json.dumps(data, allow_nan=False).encode()
    return [(name, text.encode()) for name, text in headers.items()], value
