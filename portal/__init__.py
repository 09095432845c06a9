"""The customer's pages, and the public ones."""
