"""Defaults that both the command line's help and the code behind it need."""

STAGES = ("transform", "coherence", "classify", "segment")
PARTITIONS = 6
RETENTION_HOURS = 24.0
OUTPUT_RETENTION_HOURS = 30 * 24.0
