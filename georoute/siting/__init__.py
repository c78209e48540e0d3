"""Where to wait: solvers on a cost matrix, and what turns a city's demand into one."""
