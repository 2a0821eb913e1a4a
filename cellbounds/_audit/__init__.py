"""The stages of an audit, and the ways in which they are run in turn."""
