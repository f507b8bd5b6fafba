"""What release 1.0 offered and what it stored. Nothing here may be edited to suit
a later release: `stored/` and the two JSON files are as commit 5bb5c5b wrote them.
"""
