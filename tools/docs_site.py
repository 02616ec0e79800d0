"""MkDocs's hooks: the pages from the top folder, formulas, and the list of public names."""

import os
import re
from pathlib import Path

from math_core import LatexToMathML
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
TOP_PAGES = {"index.md": "README.md"} | {name: name for name in ("CHANGELOG.md", "CONTRIBUTING.md")}
LINKED = "examples/*.ipynb", "CITATION.cff", "LICENSE"
# `make site` writes these pages after MkDocs has built the manual.
SHOWCASE = (
    '<p><a class="btn btn-info" href="porto-alegre.html">Explore a plan for Porto Alegre</a> '
    '<a class="btn btn-neutral" href="lessons/index.html">Learn how EM decides</a></p>'
)
# Code is matched too, so that a dollar sign in it is left alone. So is that of US$.
FORMULA = re.compile(r"```.*?```|`[^`]*`|(?<!US)(\$\$?)([^$]+)\1", re.DOTALL)


def on_files(files, config):
    linked = (path.relative_to(ROOT).as_posix() for each in LINKED for path in ROOT.glob(each))
    for uri, name in (TOP_PAGES | {name: name for name in linked}).items():
        files.append(File.generated(config, uri, abs_src_path=str(ROOT / name)))


def on_page_markdown(markdown, page, **_):
    """The site is one folder. `<!-- names: a b -->` becomes the names from those packages."""
    stub = (ROOT / "spdm_core/__init__.pyi").read_text()
    public = re.findall(r"^from \.(\w+)\S* import (\w+)", stub, re.MULTILINE)

    def entries(marker):
        names = (name for package, name in public if package in marker[1].split())
        return "\n\n".join(f"::: spdm_core.{name}" for name in sorted(names, key=str.lower))

    if page.is_homepage and "WHOLE_SITE" in os.environ:
        markdown = markdown.replace("\n\n", f"\n\n{SHOWCASE}\n\n", 1)
    markdown = FORMULA.sub(as_mathml, markdown)
    markdown = re.sub(r"\]\((docs|\.\.)/", "](", markdown).replace("](README.md", "](index.md")
    return re.sub(r"<!-- names: (.+) -->", entries, markdown)


def as_mathml(found):
    if not found[1]:
        return found[0]
    mathml = LatexToMathML().convert_with_local_state(found[2], displaystyle=found[1] == "$$")
    # Markdown takes a bare <math> for a block of its own, and these signs for its own.
    mathml = f"<span>{mathml}</span>"
    return re.sub(r"[*_|\[\]\\]", lambda sign: f"&#{ord(sign[0])};", mathml)
