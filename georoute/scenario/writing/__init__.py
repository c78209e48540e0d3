"""Writes scenarios: those of `init`, `fit`, `optimize` and the planner's map."""
