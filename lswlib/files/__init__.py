"""Between the user's files and the detector: recordings and labels in, results out."""
