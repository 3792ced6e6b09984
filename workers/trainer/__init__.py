"""The trainer: gives a model to each well that has none that fits.

`backlog` hears of such wells from the probability topic. One at a time, `excerpt` copies a well's
latest raw samples to disk, `fitting` trains on most of them and checks the model on the rest, and
`service` publishes it. The trainer keeps no state of its own, so it may be killed at any moment.
"""
