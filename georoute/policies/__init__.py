"""Who goes and where to wait: assignment solvers, one file for each rule, and the Coordinator."""
