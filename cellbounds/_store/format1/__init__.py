"""Stores of format 1, which cellbounds 1.0 wrote. This folder describes the past, and so must not follow the model."""
