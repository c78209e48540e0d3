"""What `georoute serve` answers over HTTP: the planner's map, and OSRM's API."""
