"""Crews, their shifts and their breaks."""
