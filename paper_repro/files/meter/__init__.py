"""A meter's file: its ``layout``, the ``energies`` of its readings, and its ``days``.

Each reading is used, or is counted under a reason. A form that the file's own evidence
does not settle is refused.
"""
