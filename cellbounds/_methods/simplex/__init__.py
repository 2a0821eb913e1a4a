"""A compiled simplex method whose moves are whole numbers, with a search for whole tables."""
