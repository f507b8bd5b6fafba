"""Section 3 of the paper: from trips to loads, and through a supply to a score."""
