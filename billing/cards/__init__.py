"""Card payments, on a processor's own page."""
