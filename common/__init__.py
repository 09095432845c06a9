"""Shared building blocks: no models and no billing vocabulary."""
