"""A user's Python file, held as text so that it runs on any system and any version of Python."""

import ast
import contextlib
import functools
import inspect
import sys
import types
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any, Self

from hpvsens import cache
from hpvsens.errors import InputError, suggest

_THIS_PROCESS = uuid.uuid4().hex


@dataclass(frozen=True)
class PythonFile:
    """It holds only text and bytes. Where `path` leads nowhere, it still runs."""

    path: str
    source: str
    neighbours: tuple[tuple[str, bytes], ...]
    """The files that it imports from its folder, by their paths from there."""
    reader: str = _THIS_PROCESS
    """Makes a worker run the file afresh for each command, in case its data have changed."""

    @classmethod
    def at(cls, path: Path, source: str) -> Self:
        found: dict[str, bytes] = {}
        unread: list[str | bytes] = [source]
        while unread:
            for name in _imported_names(unread.pop()):
                is_package = (path.parent / name / "__init__.py").is_file()
                for file in path.parent.glob(f"{name}/**/*.py" if is_package else f"{name}.py"):
                    if (key := file.relative_to(path.parent).as_posix()) not in found:
                        with contextlib.suppress(OSError):
                            found[key] = file.read_bytes()
                            unread.append(found[key])
        return cls(path.as_posix(), source, tuple(sorted(found.items())))

    def function(self, name: str) -> Callable[..., Any]:
        members = vars(_loaded(self).module)
        if not callable(members.get(name)):
            functions = [key for key, value in members.items() if inspect.isfunction(value)]
            cause = f"there is no function '{name}'"
            raise InputError(cause, suggest(name, functions), place=Path(self.path).name)
        return members[name]

    def neighbours_in_reach(self) -> contextlib.AbstractContextManager[None]:
        """Let it import the modules beside it, but only for a while.

        Another model's folder may hold a module of the same name.
        """
        return _loaded(self).in_reach()

    def key(self) -> str:
        """Changes with any Python file in its folder, and with any package there that it uses."""
        return cache.key_of(self.source, self.neighbours, *cache.sources_beside(self.path))


def _imported_names(source: str | bytes) -> Iterator[str]:
    with contextlib.suppress(SyntaxError, ValueError):  # running the file will report it
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


class _Loaded:
    """A file that has been run. It is also the finder and the loader of the file's neighbours."""

    def __init__(self, file: PythonFile) -> None:
        self._folder = Path(file.path).parent
        self._sources = {str(self._folder / key): source for key, source in file.neighbours}
        self.module = types.ModuleType(f"hpvsens_model_{cache.key_of(file.path, file.source)}")
        self.module.__file__ = str(Path(file.path))
        self._imported = {self.module.__name__: self.module}  # dataclasses look their module up
        try:
            with self.in_reach():
                exec(compile(file.source, self.module.__file__, "exec"), vars(self.module))
        except (Exception, SystemExit) as error:
            cause = f"running it raised {described(error)}"
            raise InputError(cause, "Mend the file.", place=Path(file.path).name) from error

    @contextlib.contextmanager
    def in_reach(self) -> Iterator[None]:
        before = set(sys.modules)
        sys.modules.update({key: self._imported[key] for key in self._imported.keys() - before})
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        sys.path.insert(0, str(self._folder))  # for what no import statement names
        try:
            yield
        finally:
            sys.path.remove(str(self._folder))
            sys.meta_path.remove(self)
            for key in sys.modules.keys() - before:
                file = getattr(sys.modules[key], "__file__", None) or ""
                if file in self._sources or Path(file).parent == self._folder:
                    self._imported[key] = sys.modules.pop(key)

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        stem = self._folder.joinpath(*name.split("."))
        for file in (str(stem / "__init__.py"), f"{stem}.py"):
            if file in self._sources:
                loader: Any = self
                spec = ModuleSpec(name, loader, origin=file)
                spec.has_location = True
                if file != f"{stem}.py":
                    spec.submodule_search_locations = [str(stem)]
                return spec
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """None asks for an ordinary module."""

    def exec_module(self, module: types.ModuleType) -> None:
        file = str(module.__file__)
        exec(compile(self._sources[file], file, "exec"), vars(module))


_loaded = functools.lru_cache(maxsize=64)(_Loaded)


def described(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:300]
