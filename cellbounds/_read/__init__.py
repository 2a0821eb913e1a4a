"""The release file and every reader: files in, a validated `Release` out."""
