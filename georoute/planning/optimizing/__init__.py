"""Chooses shifts and stations: a queueing model proposes plans, and simulation decides."""
