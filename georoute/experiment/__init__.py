"""Runs models on the workers, keeps what is finished, and measures it."""
