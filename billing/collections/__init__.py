"""From an overdue bill to disconnection, and back."""
