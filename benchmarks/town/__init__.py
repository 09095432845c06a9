"""A made-up town that is run like a real one. docs/performance.md describes it."""
