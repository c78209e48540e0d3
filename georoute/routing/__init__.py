"""Shortest travel times: the contraction hierarchy, matrices, routes, and the city itself."""
