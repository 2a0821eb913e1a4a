"""Cluster profiles, installed so that `--cluster slurm` finds them by name."""
