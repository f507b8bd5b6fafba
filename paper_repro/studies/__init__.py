"""The questions that the notebooks ask of a line. Each answer is a plain table."""
