"""Rules of the road that depend on the time of the legal way, built into the graph."""
