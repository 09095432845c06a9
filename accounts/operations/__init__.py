"""Changes to customers and readings. Each checks permission and runs in one transaction."""
