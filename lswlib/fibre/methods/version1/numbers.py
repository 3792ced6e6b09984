"""The numbers that shape the results of version 1 models and are not stored in them.

They are part of the format. To change one is to change what every stored model means. Those of the
classifier and the sticky prior are in `lswlib.classify.version1`.
"""

from numpy import float32

# Probes
MAX_PROBES = 32
TILE = 32  # a channel's power over this many samples sets its weight in the next as many
QUANTUM = 2.0**-10  # steps are summed as integers, which do not depend on the order of terms
STEP_CLIP = float32(2**14)
LOUD = 4.0  # a channel is turned down beyond this multiple of its neighbours' median power
NEIGHBOUR_SPACING, MAX_NEIGHBOUR_REACH = 64, 4  # a neighbour is a 64th of the fibre away, at most 4

# stream: features
WEIGHT_BANDWIDTH = 4  # frames
LEAST_WEIGHT = float32(0.01)  # or a probe that has all but failed would silence its neighbour
ALIVE_BANDWIDTH = 4  # frames
POWER_FLOOR = float32(1e-7)  # the size of rounding noise; keeps silence away from 0 / 0
MAX_COHERENCE = float32(0.9999)
UNIT = 2.0**-10  # features are int16 in these steps

# stream: classifier
SURE = 12.0  # log-odds beyond this say nothing more
UNREMARKABLE = -4.0  # the log-odds of a zone when none is known
NEGLIGIBLE = float32(-40)  # a log-likelihood, against the best
# The pulse threshold rises with the common mode's recent level, and with its level just before and
# just after, which keeps out the start of anything long. Each is allowed its own scatter.
RECENT, NEAR = 64, 12  # frames
RECENT_SCATTER, NEAR_SCATTER = 0.1, 0.35
PULSE_ZONES = 4  # the whole fibre and its halves
PULSE_EVIDENCE = 1  # for each probe, of a pulse that the zones missed

# window
FLAT = 15  # this many rows without any change are a dropout, not a quiet well
BRIEF = 4  # samples: the paper counts a change of class only if it lasts longer
LEAST_PROBABILITY = float32(3e-4)  # that evidence tells apart from zero
LEAST_PEAK = float32(4)  # given a stripe, the likeliest probe has at least these log-odds
