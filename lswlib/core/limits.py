"""Bounds on what the product accepts, each well above what real wells bring."""

MIN_CHANNELS = 4
MAX_CHANNELS = 100_000
MAX_SAMPLE_INDEX = 2**53  # the largest integer that every JSON reader keeps exact
MIN_SAMPLE_RATE = 1e-3
MAX_SAMPLE_RATE = 1e7
MAX_MESSAGE_BYTES = 16 * 2**20
MAX_MODEL_BYTES = 8 * 2**20
MAX_STRIPE_KINDS = 16
MAX_KIND_LENGTH = 64
MAX_HORIZON_SAMPLES = 2**26
MAX_STRENGTH_DB = 60

# Arrays are cut to this size for sending, so that they fit Kafka's default limit of 1 MB.
BLOCK_BYTES = 896 * 2**10
