"""Driving one run: the track, the equations of motion, and each control's solver."""
