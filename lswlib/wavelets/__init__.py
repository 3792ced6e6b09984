"""Locally stationary wavelet mathematics."""
