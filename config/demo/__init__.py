"""Made-up towns, built through the same imports and runs as real ones."""
