"""What an installation shows of its data, by command. Every later version must show the same."""

OWN = "--utility", "rmu"
COMMANDS = [
    *(("export_bills", *OWN, "--month", f"2026-0{month}") for month in (1, 2, 3)),
    ("export_balances", *OWN),
    ("export_usage", *OWN, "--meter", "M1"),
    ("export_journal", *OWN, "--from", "2026-01-01", "--to", "2027-12-31"),
    ("export_settlements", *OWN, "--year", "2026"),
]
BANK_KEY = "a made-up key that guards made-up bank accounts"
