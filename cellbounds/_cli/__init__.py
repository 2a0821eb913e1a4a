"""The command. Heavy modules are imported inside each command, so that --help answers at once."""
