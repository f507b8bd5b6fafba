"""Searching for timetables: the fast objective, the two optimisers, and a bound on what any could reach."""
