"""From files to the raw topic, and back from that topic for training."""
