"""An MkDocs hook: the README is the site's first page."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the README and the licence, with links that hold from within `docs/`."""
    root = Path(config.docs_dir).parent
    readme = (root / "README.md").read_text("utf-8").replace("](docs/", "](").replace("](LICENSE)", "](LICENSE.txt)")
    files.append(File.generated(config, "index.md", content=readme))
    files.append(File.generated(config, "LICENSE.txt", content=(root / "LICENSE").read_text("utf-8")))
    return files
