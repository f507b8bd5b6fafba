"""What the notebooks beyond the paper ask of a line, and how sure the answers are."""
