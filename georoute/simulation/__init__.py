"""The event simulation: vehicles that drive real roads under a Coordinator's orders."""
