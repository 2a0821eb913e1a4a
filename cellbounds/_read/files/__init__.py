"""Any file as rows of text: encodings, delimiters, sheets, typed formats and numbers."""
