"""Results for people: terminal, CSV and HTML."""
