"""Shortcuts through WeasyPrint, which has no options for them. Only `common.files.pdf` uses them."""
