"""The stored sums of the ledger: how they are added up, kept as entries are posted, built again and read."""
