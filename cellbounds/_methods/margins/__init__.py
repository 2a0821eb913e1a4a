"""Methods that use the structure of margins."""
