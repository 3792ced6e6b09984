"""The four stages, and their chain. Each runs one step of a model's method."""
