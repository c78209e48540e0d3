"""The folders that a study, a fit or an optimization fills, and what each may replace there."""
