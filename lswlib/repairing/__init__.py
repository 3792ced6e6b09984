"""Subtracting stripes from the samples that they lie on."""
