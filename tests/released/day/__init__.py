"""What commit d051b01 added to the released surface, and the files that it stored.

Nothing here may be edited to suit a later release: `stored/` and the two JSON files are
as that commit wrote them. Its `summary.json` is Line 5's.
"""
