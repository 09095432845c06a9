"""The bases of staff pages. Each is scoped to the utilities in which the user has an ability."""
