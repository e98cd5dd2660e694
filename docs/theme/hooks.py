"""What MkDocs needs beyond the pages: the front page, the API reference, and formulas.

Formulas become MathML at build time, so the site needs no script and no network, and a formula
that cannot be set fails the strict build.
"""

import html
import inspect
import logging
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

import saaplan

DOCS = Path(__file__).parent.parent
FORMULA = re.compile(r'(<(span|div) class="arithmatex">)\\[(\[](.*?)\\[)\]](</\2>)', re.DOTALL)
log = logging.getLogger("mkdocs.hooks")


def on_files(files, config):
    front = (DOCS.parent / "README.md").read_text().replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=front))
    files.append(File.generated(config, "reference/api.md", content=reference()))


def reference():
    sections = {"Functions": [], "Classes": [], "Errors and warnings": []}
    for name in saaplan.__all__:
        value = getattr(saaplan, name)
        if not callable(value):
            continue
        if inspect.isclass(value):
            title = "Errors and warnings" if issubclass(value, Exception) else "Classes"
        else:
            title = "Functions"
        if name == value.__name__:
            entry = f"::: {value.__module__}.{name}"
        else:
            entry = f"### {name}\n\nAnother name for `saaplan.{value.__name__}`."
        sections[title].append(entry)
    parts = [part for title, entries in sections.items() for part in (f"## {title}", *entries)]
    return "\n\n".join(["# API reference", "`import saaplan` offers all of these.", *parts])


def on_page_markdown(markdown, page, **_):
    """The rest of the repository is not on the site, so a link into it becomes its path."""

    def unlinked(link):
        if link[2] == "README.md":
            return f"[{link[1]}](../index.md)"
        if not (DOCS.parent / link[2]).exists():
            log.warning("%s links to %s, which does not exist", page.file.src_uri, link[2])
        return link[1] if link[2] in link[1] else f"{link[1]} (`{link[2]}`)"

    outward = r"(?=examples/)" if page.file.src_uri == "index.md" else r"\.\./\.\./"
    return re.sub(rf"\[([^]]+)\]\({outward}([^)#]+)[^)]*\)", unlinked, markdown)


def on_page_content(content, page, **_):
    def typeset(formula):
        source = html.unescape(formula[3])
        mathml = convert(source, display="block" if formula[2] == "div" else "inline")
        if unknown := re.findall(r"\\[A-Za-z]+", mathml):
            log.warning("%s: %s is not known, in %s", page.file.src_uri, unknown[0], source)
        return formula[1] + mathml + formula[4]

    content = FORMULA.sub(typeset, content)
    if "$$" in re.sub(r"<code.*?</code>", "", content, flags=re.DOTALL):
        log.warning("%s: a $$ formula needs a blank line before and after", page.file.src_uri)
    return content
