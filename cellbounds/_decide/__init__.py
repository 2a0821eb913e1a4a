"""What to publish: the gate for new tables, and risk against precision."""
