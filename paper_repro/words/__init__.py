"""What the notebooks say: captions, and sentences with computed numbers in them.

Each function returns paragraphs of plain text. The report turns their mentions of a
figure, a table, a chapter or a result file into links.
"""
