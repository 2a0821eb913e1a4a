"""A cell, or a contradiction, in plain words."""
