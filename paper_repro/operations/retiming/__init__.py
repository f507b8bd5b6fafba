"""Retiming a day's trips, one at a time."""
