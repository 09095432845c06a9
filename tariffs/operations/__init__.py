"""Changes to rate books. Each checks permission and runs in one transaction."""
