"""An executed notebook as a chapter of HTML.

Equations become MathML, which browsers draw by themselves.
"""

from dataclasses import dataclass
from html import escape
from pathlib import Path

import mistune
import nbformat
from latex2mathml.converter import convert

from paper_repro.studies.study import ROUGH


@dataclass(frozen=True)
class Chapter:
    anchor: str
    title: str
    html: str


class _Renderer(mistune.HTMLRenderer):
    def heading(self, text: str, level: int, **attrs: object) -> str:
        return super().heading(text, level + 1)

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """A link to a notebook leads to its chapter.

        The page stands alone, so other links become their text.
        """
        return (
            super().link(text, f"#{Path(url).stem}") if url.endswith(".ipynb") else text
        )

    def block_math(self, text: str) -> str:
        return f'<div class="equation">{convert(text, display="block")}</div>\n'

    def inline_math(self, text: str) -> str:
        return convert(text)


def _output(output: nbformat.NotebookNode) -> str:
    data = output.get("data", {"text/plain": output.get("text", "")})
    if "image/png" in data:
        alt = escape(output.metadata.get("image/png", {}).get("alt", ""))
        return (
            f'<div class="figure"><img alt="{alt}"'
            f' src="data:image/png;base64,{data["image/png"]}"></div>'
        )
    if data["text/plain"] == ROUGH:  # the page says so once, at its top
        return ""
    return data.get("text/html") or f"<pre>{escape(data['text/plain'])}</pre>"


def read_chapter(path: Path) -> Chapter:
    """Code is folded away, and that of cells without anything between them shares one
    fold.
    """
    markdown = mistune.create_markdown(renderer=_Renderer(), plugins=["math", "table"])
    cells, parts, code = nbformat.read(path, 4).cells, [], []
    title, _, cells[0].source = cells[0].source.partition("\n")
    for cell in cells:
        if cell.cell_type == "code":
            code.append(cell.source)
            shown = "".join(map(_output, cell.outputs))
        else:
            shown = (
                ""
                if "notebook-only" in cell.metadata.get("tags", [])
                else str(markdown(cell.source))
            )
        if shown and cell.cell_type == "code":
            source, code = escape("\n\n".join(code)), []
            listing = f"<pre><code>{source}</code></pre>"
            shown += f"<details><summary>Code</summary>{listing}</details>"
        parts.append(shown)
    return Chapter(path.stem, title.lstrip("# "), "\n".join(parts))
