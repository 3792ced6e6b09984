"""The numbers that shape the results of version 1 classifiers and are not stored in them.

They are part of that format, and of version 1 models, which are built on the same rules.
"""

from numpy import float32

MAX_COHERENCE = 1 - 1e-6  # Fisher's z stops here, at about 7.25
LEAST_LOG_ODDS = float32(-80)  # of a class, against the likeliest
# These two floors keep every product within float32, and no class is ever ruled out for good.
LEAST_TRANSITION = 1e-12
LEAST_LOG_EVIDENCE = float32(-40)
