"""What changes when an account pays: deposits, budget billing and payment plans."""
