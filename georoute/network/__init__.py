"""From a map to a flat road network: reading, vehicle rules, snapping, storage, exchange."""
