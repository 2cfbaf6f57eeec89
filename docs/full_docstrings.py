"""A Griffe extension. The site reads the source, where verbs leave their shared options out."""

import pkgutil

import griffe


class FullDocstrings(griffe.Extension):
    def on_function_instance(self, *, func, **_):
        if any(str(each.value) == "with_shared_options" for each in func.decorators):
            verb = pkgutil.resolve_name(f"{func.module.path}:{func.name}")
            func.docstring.value = verb.__doc__
