"""The worker: Faust agents that run the detector's stages, with exactly-once output.

Faust gives group membership and delivery (`agents`, `transport`). Each input partition that the
group assigns becomes a `lane`: a thread that passes its records through the `wells` of its stage,
and commits the outputs, the state and the offset in one Kafka transaction (`ledger`). `worker`
starts it all, and ends the process when the `watchdog` says so.
"""
