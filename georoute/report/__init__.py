"""Figures, maps, and the HTML report with its replay."""
