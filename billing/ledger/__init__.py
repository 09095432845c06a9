"""The append-only record of what each account owes."""
