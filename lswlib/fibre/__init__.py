"""The detector: its methods, the four stages that run them, and training."""
