"""An issued bill as a customer reads it."""
