"""The DC network: its circuit, its load flow, and its form for searches."""
