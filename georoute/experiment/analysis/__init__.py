"""From finished runs to measures, bottlenecks and findings, as typed records."""
