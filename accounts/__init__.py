"""Users, customers, their services and meters, and what the meters read."""
