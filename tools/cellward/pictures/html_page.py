"""One self-contained HTML page. Every string given to it is shown as text, never as markup."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Literal, NamedTuple

# The browser then refuses scripts and any other file, whatever a picture holds.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1f23; background: #fff;
       max-width: 72rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.2rem }
.scroll { overflow-x: auto }
table { border-collapse: collapse; margin: .6rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #d8dce1; text-align: left; vertical-align: top }
th { border-bottom: 2px solid #8a929c }
.number { text-align: right; white-space: nowrap }
.pass { color: #14632c; background: #e6f4ea }
.fail { color: #a31515; background: #fde8e8; font-weight: 600 }
p.pass, p.fail, p.warning { padding: .5rem .7rem }
summary { cursor: pointer; padding: .2rem 0; font-weight: 600 }
.warning { color: #6b4a00; background: #fff4d6 }
figure { margin: 1rem 0 }
figure svg { max-width: 100%; height: auto }
"""


class Marked(NamedTuple):
    """This paragraph or table cell is shown in the colour of a verdict."""

    text: str
    verdict: Literal["pass", "fail", "warning"]


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._body = [_element("h1", title)]

    def heading(self, text: str) -> None:
        self._body.append(_element("h2", text))

    @contextmanager
    def section(self, title: str, folded: bool) -> Iterator[None]:
        """What is added inside comes under a heading, or is shown when the reader opens the title."""
        self._body.append(f"<details>{_element('summary', title)}" if folded else _element("h2", title))
        yield
        if folded:
            self._body.append("</details>")

    def paragraph(self, text: str | Marked) -> None:
        self._body.append(_element("p", text))

    def table(
        self, columns: Sequence[str], rows: Iterable[Sequence[str | Marked]], numbers: Collection[str] = ()
    ) -> None:
        """The columns named in `numbers` are set flush right."""

        def line(tag: str, cells: Sequence[str | Marked]) -> str:
            pairs = zip(columns, cells, strict=True)
            return (
                "<tr>" + "".join(_element(tag, cell, column in numbers) for column, cell in pairs) + "</tr>"
            )

        body = "\n".join(line("td", row) for row in rows)
        table = f"<table><thead>{line('th', columns)}</thead><tbody>\n{body}\n</tbody></table>"
        self._body.append(f'<div class="scroll">{table}</div>')

    def svg(self, drawing: str, caption: str = "") -> None:
        """`drawing` is the one piece of markup: an SVG document from a library that escapes its own text."""
        without_prolog = drawing[drawing.index("<svg") :]
        self._body.append(f"<figure>{without_prolog}{_element('figcaption', caption)}</figure>")

    def html(self) -> str:
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                _element("title", self._title),
                f"<style>{_STYLE}</style>\n</head>\n<body>",
                *self._body,
                "</body>\n</html>\n",
            ]
        )

    def write(self, path: Path) -> None:
        # A file name that is not UTF-8 reaches us with lone surrogates.
        path.write_text(self.html(), encoding="utf-8", errors="replace")


def _element(tag: str, content: str | Marked, is_number: bool = False) -> str:
    text, verdict = content if isinstance(content, Marked) else (content, "")
    classes = " ".join(filter(None, [verdict, "number" if is_number else ""]))
    attribute = f' class="{escape(classes)}"' if classes else ""
    return f"<{tag}{attribute}>{escape(text)}</{tag}>"
