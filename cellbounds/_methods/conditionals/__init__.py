"""One conditional with its sample size: sharp bounds with no solver, and two closed forms that relax them."""
