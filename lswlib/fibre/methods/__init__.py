"""What each method computes."""
