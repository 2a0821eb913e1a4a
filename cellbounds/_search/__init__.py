"""The search for bounds: its plan, what is known, what to ask for next, and how one batch is solved."""
