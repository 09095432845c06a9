"""The tallies and totals that reviews and reports read. `updating.py` keeps them right."""
