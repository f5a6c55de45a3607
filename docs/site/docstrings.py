"""A Griffe extension, so that the API reference shows what `help()` does."""

import inspect

import griffe


class FilledDocstrings(griffe.Extension):
    """Griffe reads the source, where the options of `run_analysis` are still a placeholder."""

    def on_function_instance(self, *, func, **_):
        if func.docstring and "{options}" in func.docstring.value:
            func.docstring.value = inspect.getdoc(griffe.dynamic_import(func.path))
