"""The format of every record on Kafka, as `schemas/` describes it.

Decoders raise only `rejects.BadRecord`, an `InputError`, and ignore fields that they do not know.
"""
