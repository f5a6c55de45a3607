"""The versions of the software behind a result."""

import functools
import platform
from importlib import metadata

from hpvsens import __version__

_PACKAGES = ("numpy", "scipy", "pandas", "numba", "SALib", "matplotlib")


@functools.cache
def package_versions() -> dict[str, str]:
    own = {"hpvsens": __version__, "Python": platform.python_version()}
    return own | {package: metadata.version(package) for package in _PACKAGES}
