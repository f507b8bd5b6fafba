"""A real day: retiming its trips, and what an operator takes away."""
