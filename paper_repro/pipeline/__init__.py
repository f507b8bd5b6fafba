"""From notebooks to a result folder: what a notebook shows and saves, running them all,
and the report.
"""
