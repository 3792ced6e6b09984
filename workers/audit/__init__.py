"""The audit: does what was published follow from the raw topic and the models in force?

`replay` runs the detector over the raw topic again. The workers made two choices that the raw
topic does not record: which model judged each block, and where a quiet well was flushed. Both show
in the probability topic, so the replay follows them, and `comparison` checks all the rest.
`summaries` does the same for the summary topic.
"""

from workers.audit.report import Report
from workers.audit.run import audit

__all__ = ["Report", "audit"]
