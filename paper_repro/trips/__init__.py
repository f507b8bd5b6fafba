"""Trips, from a timetable, a schedule or a draw of delays. All that follows sees
these.
"""
