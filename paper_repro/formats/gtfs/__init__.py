"""GTFS feeds, read and written."""
