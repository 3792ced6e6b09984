"""What all other code rests on: errors, limits, checks, packing and compiled kernels."""
