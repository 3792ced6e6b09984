"""What the two methods of format version 1 share: fixed numbers, and their probes."""
