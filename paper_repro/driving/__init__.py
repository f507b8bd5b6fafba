"""Driving one run: the track, the equations of motion, and a solver for each
control.
"""
