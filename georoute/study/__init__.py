"""Scenarios, replications and their statistics; fleet sizing; the papers' experiments."""
