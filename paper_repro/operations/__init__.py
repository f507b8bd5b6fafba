"""Beyond the paper: the DC network, and a day as it really runs."""
