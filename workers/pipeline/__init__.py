"""The worker: Faust agents that run the detector's stages, with exactly-once output.

Faust gives group membership and delivery (`agents`, `transport`). Each input partition that the
group assigns becomes a `task`: a thread that takes records from its `inbox`, passes them through
a `processor` into an `outbox`, and commits that with the state and the offset (`transactions`).
`worker` starts it all. docs/glossary.md defines these words.
"""
