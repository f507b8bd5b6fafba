"""Reading and writing lines: files become a ``Draft`` in their own units, and a sound
draft becomes a ``Line``.
"""
