"""A MkDocs hook that brings into the site whatever the manual links to outside docs/.

Links are written for the repository, where a page is in docs/. The site has those pages at its top,
the README as its home, and every other file at its own path. An experiment, a notebook or a folder
becomes a page. A link to nothing is left as it is, so that MkDocs reports it.
"""

import logging
import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel
from nbconvert import MarkdownExporter

ROOT = Path(__file__).parents[2]
LINK = re.compile(r'(\]\(|<img src=")([\w./@%+-]+)(?=[#)"])')
# The files that are shown as a page, and the language of each.
LISTED = {".toml": "toml", ".py": "python", ".cff": "yaml", ".yml": "yaml", "": "text"}

log = logging.getLogger("mkdocs.hooks.outside")
sources = {}
"""For each page of the site, the file or folder of the repository that it shows."""


def on_files(files, config):
    sources.clear()
    waiting = ["README.md"]
    for file in files.documentation_pages():
        if file.generated_by is None:
            sources[file.src_uri] = f"docs/{file.src_uri}"
            waiting += targets(file.content_string, sources[file.src_uri])
    while waiting:
        source = waiting.pop()
        address = address_of(source)
        if files.get_file_from_path(address):
            continue
        if address.endswith(".md"):
            text, pictures = page_of(source)
            sources[address] = source
            waiting += targets(text, source)
            made = [File.generated(config, address, content=text)]
            made += [File.generated(config, name, content=data) for name, data in pictures.items()]
        else:
            made = [File.generated(config, address, abs_src_path=str(ROOT / source))]
        for file in made:
            file.inclusion = InclusionLevel.NOT_IN_NAV
            files.append(file)


def on_page_markdown(markdown, page, config, files):
    here = page.file.src_uri
    if here not in sources:
        return markdown
    if not sources[here].startswith("docs/"):
        page.meta["search"] = {"boost": 0.2}

    def moved(match):
        target = resolved(match[2], sources[here])
        if target is None:
            if match[1].startswith("<img"):  # MkDocs does not look at HTML
                log.warning("%s shows the picture %s, which is missing", sources[here], match[2])
            return match[0]
        return match[1] + posixpath.relpath(address_of(target), posixpath.dirname(here) or ".")

    return LINK.sub(moved, markdown)


def targets(text, source):
    return [path for _, link in LINK.findall(text) if (path := resolved(link, source))]


def resolved(link, source):
    """A link's target as a path in the repository, or None if there is no such file."""
    folder = source if (ROOT / source).is_dir() else posixpath.dirname(source)
    path = posixpath.normpath(posixpath.join(folder, link))
    return path if not path.startswith(("..", "/")) and (ROOT / path).exists() else None


def address_of(source):
    """Where a file or folder of the repository is in the site."""
    if source == "README.md":
        return "index.md"
    if (ROOT / source).is_dir():
        return f"{source}/index.md"
    if Path(source).suffix in (*LISTED, ".ipynb"):
        return f"{source}.md"
    return source.removeprefix("docs/")


def page_of(source):
    """The Markdown that shows a file or a folder, and the pictures that were inside it."""
    path = ROOT / source
    if path.is_dir():
        shown = [one for one in sorted(path.iterdir()) if one.suffix in (".ipynb", ".toml", ".md")]
        lines = [f"- [{one.name}]({one.name})" for one in shown]
        return "\n".join([f"# {path.name.capitalize()}", "", *lines]), {}
    if path.suffix == ".ipynb":
        text, found = MarkdownExporter().from_filename(path, {"unique_key": path.stem})
        folder = posixpath.dirname(source)
        return text, {f"{folder}/{name}": data for name, data in found["outputs"].items()}
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return text, {}
    return f"# {source}\n\n````{LISTED[path.suffix]}\n{text}\n````\n", {}
