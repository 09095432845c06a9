"""Utilities, their rate books and the rating engine."""
