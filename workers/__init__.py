"""The deployable part of stripewatch. Its interface is the command line, not these modules."""
