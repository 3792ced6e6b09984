"""The `window` method: the paper's Algorithm 1 on a fibre."""
