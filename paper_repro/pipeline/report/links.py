"""Mentions of figures, tables, chapters and result files, turned into links."""

import re
from collections.abc import Mapping

MENTION = re.compile(
    r"\b(?:(?:Figure|Table|[Cc]hapter) \d+\b|(?:tables|timetables|schedules)/\w+\.\w+)"
)
UNTOUCHED = re.compile(r"(<(a|pre|code|math|table)\b.*?</\2>|<[^>]*>)", re.DOTALL)
"""Tags, and the elements whose text is never a mention."""


def anchor_of(kind: str, name: str) -> str:
    """The id in the page of a numbered figure or table, or of a file's download."""
    return re.sub(r"\W", "-", f"{kind.lower()}-{name}")


def with_links(html: str, targets: Mapping[str, str]) -> str:
    """Link each mention that is among ``targets``, which map lower case to an id.

    A caption's own number, such as "Figure 3." at its start, stays text.
    """

    def link(mention: re.Match[str]) -> str:
        words = mention[0]
        target = targets.get(mention[0].lower())
        own_number = mention.start() == 0 and mention.string.startswith(f"{words}. ")
        linked = target and not own_number
        return f'<a href="#{target}">{words}</a>' if linked else words

    pieces = UNTOUCHED.split(html)  # text, markup and the markup's name, in turn
    pieces[::3] = [MENTION.sub(link, text) for text in pieces[::3]]
    del pieces[2::3]
    return "".join(pieces)
