"""A day as it really runs: disturbances, the dispatcher, and the policies."""
