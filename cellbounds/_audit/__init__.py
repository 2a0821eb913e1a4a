"""Plan an audit, run its batches, gather and judge the bounds, and store them."""
