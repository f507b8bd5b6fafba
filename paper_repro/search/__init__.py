"""Searching for better timetables, and bounding how good one can be."""
