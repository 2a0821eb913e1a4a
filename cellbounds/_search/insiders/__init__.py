"""The search for what insiders can work out, and for the bounds of the sums of hidden cells."""
