"""Searching for timetables: the fast objective and the two optimisers."""
