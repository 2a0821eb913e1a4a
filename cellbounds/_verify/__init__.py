"""Re-checks a stored audit. Nothing here imports the methods or the presolve that made it."""
