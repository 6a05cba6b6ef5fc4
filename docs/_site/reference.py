"""A page's comment `<!-- reference: abm -->` becomes that module's docstrings, or the commands."""

import dataclasses
import inspect
import re
from importlib import import_module

from sphinx.util import logging
from typer import Context
from typer.main import get_command

import abm

# The docstrings list arguments and fields as "name, other: meaning", with further lines indented.
_FIELD = re.compile(r"^([a-z_]+(?:, [a-z_]+)*): (.*)", re.M)
# Users are given these and never build one, so their constructors are no part of the interface.
_HANDED_OUT = {"Census", "Crowd", "Group", "Run", "State", "Trait"}
_log = logging.getLogger(__name__)


def commands():
    for name, command in get_command(import_module("abm.cli").app).commands.items():
        context = Context(command, info_name=name)
        usage = " ".join(command.collect_usage_pieces(context))
        yield f"## abm {name}\n\n`abm {name} {usage}`\n\n{command.help}\n"
        for words, meaning in filter(None, (p.get_help_record(context) for p in command.params)):
            yield f"`{re.sub(r' <[a-z]+>$', '', words)}`\n: {meaning}\n"


def names(module):
    functions, classes = [], []
    for name in module.__all__:
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        if not value.__doc__:
            _log.warning("%s has no docstring", path)
        if inspect.isclass(value):
            result = module is abm and dataclasses.is_dataclass(value)
            classes.append(a_class(path, value, built=not result and name not in _HANDED_OUT))
        elif callable(value):
            functions.append(f".. autofunction:: {path}\n")
        else:
            classes.append(f".. py:data:: {path}\n\n   {value.__doc__}\n")
    for title, entries in (("Functions", functions), ("Classes", classes)):
        yield from (f"## {title}\n", "```{eval-rst}", *entries, "```\n")


def a_class(path, value, built):
    """Its members, but for those shown already: in its docstring, its signature or its base."""
    shown = {one for named, _ in _FIELD.findall(value.__doc__ or "") for one in named.split(", ")}
    inherited = {name for base in value.__bases__ for name in dir(base)}
    shown |= {name for name in inherited & vars(value).keys() if not _explained(value, name)}
    if built:
        shown |= _arguments(value)
    return "\n   ".join([
        f".. autoclass:: {path}{'' if built else '()'}",
        ":members:",
        ":undoc-members:",
        f":exclude-members: {', '.join(sorted(shown))}",
        ":inherited-members:\n" if hasattr(value, "plot") else "\n",
    ])  # fmt: skip


def fill(app, name, source):
    def reference(found):
        return "\n".join(commands() if found[1] == "commands" else names(import_module(found[1])))

    source[0] = re.sub(r"^<!-- reference: (\S+) -->$", reference, source[0], flags=re.M)


def list_fields(app, what, name, value, options, lines):
    """Make a definition list of the fields, and warn of one that the code does not have."""
    written, listing = [], False
    for line in lines:
        field = _FIELD.match(line) if listing or written[-1:] == [""] else None
        if field:
            named = field[1].split(", ")
            for unknown in set(named) - _arguments(value) - set(dir(value)):
                _log.warning("the docstring of %s describes %s, which it lacks", name, unknown)
            written += [", ".join(f"`{one}`" for one in named), f"    {field[2]}"]
        else:
            written.append(line)
        listing = bool(field or (listing and line))
    lines[:] = [re.sub(r"(`abm\.[\w.]+`)", r":py:obj:\1", line) for line in written]


def name_the_result(app, what, name, value, options, signature, returns):
    """Types are left out, since most are long unions. That of a result leads to its fields."""
    result = getattr(value, "__annotations__", {}).get("return") if what == "function" else None
    if (kind := getattr(result, "__name__", None)) in abm.__all__:
        return signature, f"~abm.{kind}"
    return None


def _explained(owner, name):
    member = vars(owner)[name]
    return inspect.isfunction(member) and member.__doc__


def _arguments(value):
    try:
        return set(inspect.signature(value).parameters)
    except (TypeError, ValueError):  # an attribute, or an exception
        return set()


def setup(app):
    app.connect("source-read", fill)
    app.connect("autodoc-process-docstring", list_fields)
    app.connect("autodoc-process-signature", name_the_result)
