"""Simulated wells, whose true stripes are known."""
