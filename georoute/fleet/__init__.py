"""Vehicle types, crews, the week of their shifts, their breaks, and rosters."""
