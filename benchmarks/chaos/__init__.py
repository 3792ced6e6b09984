"""Seeded faults on workers and brokers, and a check of all that was published meanwhile."""
