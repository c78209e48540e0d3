"""Measured speeds for single roads: reading them, finding their roads, and applying them."""
