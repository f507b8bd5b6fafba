"""Reading and writing: files become a ``Draft``, and a sound draft a ``Line``."""
