"""From an index to a verdict: R, published tables, and reconciliation."""
