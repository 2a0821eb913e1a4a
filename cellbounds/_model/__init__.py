"""A release as linear facts, the cells to audit, and the forms that evidence takes."""
