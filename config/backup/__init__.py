"""Backups: one zip file that either database can be restored from. docs/operating.md has the format."""
