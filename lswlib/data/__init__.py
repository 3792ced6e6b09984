"""What every part passes round: recordings, blocks, stripes, labels and masks."""
