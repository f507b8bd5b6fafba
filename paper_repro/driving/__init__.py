"""Driving one run: the track in cells, the equations of motion, and the search for each control."""
