"""An installation whose processes bill three accounts at a time, and can be stopped at a chosen point."""
