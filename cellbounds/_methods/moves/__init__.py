"""The cheapest change to a table that moves one cell, or a sum of cells, by a given amount."""
