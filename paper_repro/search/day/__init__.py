"""Retiming a day, one trip at a time. ``search.retiming`` gives the method."""
