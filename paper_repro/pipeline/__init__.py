"""From notebooks to a result folder: what each shows and saves, and running them."""
