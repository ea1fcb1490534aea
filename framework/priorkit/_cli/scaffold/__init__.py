"""Writes a new plugin package from the files in template/."""

import keyword
import re
from importlib import metadata, resources
from pathlib import Path
from string import Template

from priorkit._foundations.errors import InputError
from priorkit._registry.registry import registry

#: Each template, and where it goes.
_FILES = {
    "pyproject.toml.tmpl": "pyproject.toml",
    "README.md.tmpl": "README.md",
    "package.py.tmpl": "src/$package/__init__.py",
    "test.py.tmpl": "tests/test_$identifier.py",
}


def _names(given: str) -> dict[str, str]:
    name = re.sub(r"^priorkit-", "", given.lower().replace("_", "-"))
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name) or len(name) > 50:
        raise InputError(
            "a plugin's name must start with a letter and hold up to 50 ASCII letters, digits "
            f"and single hyphens, unlike {given!r}"
        )
    identifier, cls = name.replace("-", "_"), name.title().replace("-", "")
    if taken := registry().entries["prior"].get(name):
        raise InputError(f"the plugin {taken.plugin!r} already has a prior called {name!r}")
    plugins = {"core", "ext", *metadata.entry_points(group="priorkit").names}
    if identifier in plugins:
        raise InputError(f"the plugin name {identifier!r} is taken")
    shared = any(name in entries for entries in registry().entries.values())
    return {
        "name": name,
        "identifier": identifier,
        "package": f"priorkit_{identifier}",
        "class": cls + ("Prior" if keyword.iskeyword(cls) or cls in ("Array", "Shape") else ""),
        "qualified": f"prior:{name}" if shared else name,
    }


def write_plugin(given: str, folder: Path | None) -> tuple[Path, str]:
    """Write the package into a new or empty folder. Return that, and the name to check."""
    names = _names(given)
    folder = folder or Path(f"priorkit-{names['name']}")
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder} exists already; choose another folder with -o")
    for source, target in _FILES.items():
        text = (resources.files(__name__) / "template" / source).read_text("utf-8")
        path = folder / Template(target).substitute(names)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(Template(text).substitute(names), "utf-8")
    return folder, names["qualified"]
