"""Other people's formats.

Each importer makes a draft with what its source has; ``defaults`` adds the rest.
"""
