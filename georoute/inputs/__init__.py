"""Users' tables, geodata and settings files, read as they were saved."""
