"""The site's pages that come from outside docs/: the README, the references and linked sources."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parents[1]
_OUTSIDE = re.compile(r"\]\(\.\./([^)#]+)\)")
_EQUATION = re.compile(r'(?s)(?<=class="arithmatex">)\\([(\[])(.*?)\\[)\]](?=</)')
# P_cb and its like, in prose. The first branch takes what must stay as it is.
_SYMBOL = re.compile(
    r"(?s)<(code|math|h\d)\b.*?</\1>|<[^>]*>|\b([dΔ]?[^\W\d_])_([A-Za-z\u2113]+)(?![A-Za-z\d_])"
)
_LANGUAGES = {".h": "c", ".py": "python", ".cff": "yaml"}
_COMMANDS = """# Commands

::: mkdocs-click
    :module: pysupereasy.cli
    :command: cli
    :prog_name: pysupereasy
    :depth: 1
    :remove_ascii_art: true
"""


def _readme() -> str:
    """With its links as a page in docs/ would have them."""
    text = re.sub(r"\]\((?!http|#|docs/)", "](../", (ROOT / "README.md").read_text("utf-8"))
    return text.replace("](docs/", "](")


def _python_reference() -> str:
    stub = (ROOT / "pysupereasy/__init__.pyi").read_text("utf-8")
    homes = {name: home for home, name in re.findall(r"from (\S+) import (\w+) as", stub)}
    names = sorted(homes, key=lambda name: (name[0].isupper(), name))
    entries = "".join(f"\n::: pysupereasy{homes[name]}.{name}\n" for name in names)
    return f"# Python\n\nEach is `pysupereasy.NAME`. Functions come first.\n{entries}"


def _source_page(name: str) -> str:
    language = _LANGUAGES.get(Path(name).suffix, Path(name).suffix[1:])
    return f"# `{name}`\n\n````{language}\n{(ROOT / name).read_text('utf-8')}````\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {
        "index.md": _readme(),
        "reference/commands.md": _COMMANDS,
        "reference/python.md": _python_reference(),
    }
    texts = [pages["index.md"], *(file.content_string for file in files.documentation_pages())]
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    for name in sorted({name for text in texts for name in _OUTSIDE.findall(text)}):
        page, unlisted = _source_page(name), InclusionLevel.NOT_IN_NAV
        files.append(File.generated(config, f"source/{name}.md", content=page, inclusion=unlisted))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return _OUTSIDE.sub(r"](source/\1.md)", markdown)


def on_page_content(content: str, /, **_: object) -> str:
    """Equations and subscripts. Browsers typeset MathML themselves, with no script or network."""

    def typeset(found: re.Match[str]) -> str:
        if found[1] == "(":
            return convert(html.unescape(found[2]))
        block = convert(html.unescape(found[2]), display="block")
        return block.replace("<math", '<math style="padding: 6px 0"', 1)  # or it gets a scroll bar

    def lowered(found: re.Match[str]) -> str:
        return f"{found[2]}<sub>{found[3]}</sub>" if found[2] else found[0]

    return _SYMBOL.sub(lowered, _EQUATION.sub(typeset, content))
