"""Users' text in HTML, where it must stay text."""

from html import escape

PLAIN = "tex2jax_ignore mathjax_ignore"
"""The classes that keep Jupyter from reading a ``$`` in a station's name as
mathematics.
"""


def paragraph(text: str) -> str:
    return f'<p class="{PLAIN}">{escape(text)}</p>'
