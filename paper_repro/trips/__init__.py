"""Trips, from a timetable, a schedule or a draw of delays. Later steps see these."""
