"""Re-checks a stored audit against a model of its own.

It shares with the audit the readers of releases and of stores, and the records that those fill. The equations, the
needs, the cells to judge and the verdicts are all worked out again here.
"""
