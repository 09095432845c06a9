"""The JSON API under /api/v1/. It calls the same operations as the pages, as the same users."""
