"""What goes on disk: records as arrays, the result store, and folders that change all at once."""
