"""The validated records, the lattice of cells and the limits: what all the rest shares."""
