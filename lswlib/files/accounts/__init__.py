"""What a file says of itself, and the one place where that is checked."""
