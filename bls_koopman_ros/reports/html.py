"""The parts of a self-contained page. Each escapes the text that it is given."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from ..files import write_text
from .figures import png
from .text import Rows, cell

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 920px; margin: 2em auto; padding: 0 1em; color: #1c2530;
       background: white; overflow-wrap: anywhere }
img { max-width: 100% } table { border-collapse: collapse } .wide { overflow-x: auto }
th, td { padding: .2em .9em; border-bottom: 1px solid #d5dbe1; text-align: left; white-space: nowrap }
.verdict { font-size: 1.15em; padding: .6em 1em; border-left: 4px solid }
.ready { background: #e3f5e6; border-color: #1d7a32 } .doubtful { background: #fde7e5; border-color: #b3261e }
.equations { font: 13px/1.5 ui-monospace, monospace; list-style: none; padding-left: 2em; text-indent: -2em }
.equations li { margin: .4em 0 } summary { cursor: pointer }
.warnings { background: #fff4dc; border-left: 4px solid #d9930d; padding: .6em 2em }
"""


def write_document(path: Path, title: str, body: Sequence[str]) -> None:
    head = "<meta charset=utf-8><meta name=viewport content='width=device-width'>"
    head += f"<title>{escape(title)}</title><style>{_STYLE}</style>"
    write_text(
        path, f"<!doctype html>\n<html lang=en><head>{head}</head><body>\n" + "\n".join(body) + "\n</body></html>\n"
    )


def table(title: str, rows: Rows) -> str:
    lines = [
        f"<tr>{''.join(f'<{tag}>{escape(cell(value))}</{tag}>' for value in row)}</tr>"
        for tag, row in [("th", rows[0]), *(("td", row) for row in rows[1:])]
    ]
    return f"<h2>{escape(title)}</h2><div class=wide><table>{''.join(lines)}</table></div>"


def listing(items: Sequence[str], kind: str = "") -> str:
    return f"<ul class='{kind}'>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def folded(title: str, parts: Sequence[str]) -> str:
    """Hide some other parts until the title is clicked."""
    return f"<details><summary>{escape(title)}</summary>{''.join(parts)}</details>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def picture(title: str, figure: Figure) -> str:
    title = escape(title)
    return f"<h2>{title}</h2><img alt='{title}' src='data:image/png;base64,{b64encode(png(figure)).decode()}'>"
