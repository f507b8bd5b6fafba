"""Ways of driving beyond the paper's: optimal, cruising, and a user's own."""
