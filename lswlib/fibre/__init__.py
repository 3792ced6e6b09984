"""The fibre detector: from thousands of channels to stripes with a depth range."""
