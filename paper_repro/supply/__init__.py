"""From loads to a score: what the supply must deliver to carry them."""
