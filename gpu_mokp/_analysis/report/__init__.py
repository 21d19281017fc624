"""A result as one HTML page that needs no network. The page draws itself from embedded JSON."""

import base64
import hashlib
import html
import json
from importlib.resources import files
from pathlib import Path
from string import Template

from gpu_mokp._analysis.report.content import page_content
from gpu_mokp._io.files import PathLike, atomic_write, check_writable
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.result import Result

# In the order they are joined: each may use those before it.
_SCRIPTS = ("model.js", "widgets.js", "chart.js", "page.js")


def write_report(result: Result, path: PathLike, title: str) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report's name must end in .html")
    check_writable(path)
    style, script = _asset("page.css"), "\n".join(map(_asset, _SCRIPTS))
    page = Template(_asset("page.html")).substitute(
        title=html.escape(title),
        style=style,
        script=script,
        # The browser then loads nothing and runs nothing but our own style and script.
        policy=f"default-src 'none'; style-src '{_digest(style)}'; script-src '{_digest(script)}'",
        # With no "<" left, no name can end the element that holds the data.
        content=json.dumps(page_content(result), separators=(",", ":")).replace("<", "\\u003c"),
    )
    with atomic_write(path) as stream:
        stream.write(page.encode(errors="replace"))


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
