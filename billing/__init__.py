"""Bill runs, bills, statements and the ledger."""
