"""A page's comment `<!-- reference: abm -->` becomes that module's docstrings, or the commands."""

import dataclasses
import inspect
import re
from importlib import import_module

from sphinx.util import logging

# The docstrings list arguments and fields as "name, other: meaning", with further lines indented.
_FIELD = re.compile(r"([a-z_]+(?:, [a-z_]+)*): (.*)")
# Users are given these and never build one, so their constructors are no part of the interface.
_HANDED_OUT = {"Census", "Crowd", "Group", "Run", "State", "Trait"}
_log = logging.getLogger(__name__)


def commands():
    from typer import Context
    from typer.main import get_command

    from abm.cli import app

    for name, command in get_command(app).commands.items():
        context = Context(command, info_name=name)
        usage = " ".join(command.collect_usage_pieces(context))
        yield f"## abm {name}\n\n`abm {name} {usage}`\n\n{command.help}\n"
        yield "| Argument or option | Meaning |\n|---|---|"
        for words, meaning in filter(None, (p.get_help_record(context) for p in command.params)):
            cells = f"`{words.removesuffix(' <str>')}`", meaning
            yield "| {} | {} |".format(*(cell.replace("|", r"\|") for cell in cells))
        yield ""


def names(module_name):
    module = import_module(module_name)
    sections = {"Functions": [], "Classes": []}
    for name in module.__all__:
        value, path = getattr(module, name), f"{module_name}.{name}"
        if inspect.isclass(value):
            result = module_name == "abm" and dataclasses.is_dataclass(value)
            signature = "()" if result or name in _HANDED_OUT else ""
            options = "   :members:\n   :undoc-members:\n"
            if hasattr(value, "plot"):
                options += "   :inherited-members:\n"
            sections["Classes"].append(f".. autoclass:: {path}{signature}\n{options}")
        elif callable(value):
            sections["Functions"].append(f".. autofunction:: {path}\n")
        else:
            sections["Classes"].append(f".. py:data:: {path}\n\n   {value.__doc__}\n")
        if not value.__doc__:
            _log.warning("%s has no docstring", path)
    for title, entries in sections.items():
        yield from (f"## {title}\n", "```{eval-rst}", *entries, "```\n")


def fill(app, name, source):
    def reference(found):
        return "\n".join(commands() if found[1] == "commands" else names(found[1]))

    source[0] = re.sub(r"^<!-- reference: (\S+) -->$", reference, source[0], flags=re.M)


def list_fields(app, what, name, value, options, lines):
    """Make a definition list of the fields, and refuse one that the code does not have."""
    written, listing = [], False
    for line in lines:
        field = _FIELD.fullmatch(line) if listing or written[-1:] == [""] else None
        if field:
            named = field[1].split(", ")
            for unknown in set(named) - _fields_of(value):
                _log.warning("the docstring of %s describes %s, which it lacks", name, unknown)
            written += [", ".join(f"`{one}`" for one in named), f"    {field[2]}"]
        else:
            written.append(line)
        listing = bool(field or (listing and line))
    lines[:] = [re.sub(r"(`abm\.[\w.]+`)", r":py:obj:\1", line) for line in written]


def _fields_of(value):
    arguments = inspect.signature(value).parameters if callable(value) else ()
    return {*arguments, *dir(value)}


def skip(app, what, name, member, skipped, options):
    """Leave out what the signature shows already, and each event's version of the three roles."""
    owner = getattr(import_module(app.env.current_document.autodoc_module), _owner(app), None)
    if not inspect.isclass(owner):
        return None
    if name.startswith("model_") or name in getattr(owner, "_fields", ()):
        return True
    if dataclasses.is_dataclass(owner) and name in owner.__dataclass_fields__:
        return True
    overrides = any(name in vars(base) for base in owner.__mro__[1:]) and name in vars(owner)
    return True if overrides and not getattr(member, "__doc__", None) else None


def _owner(app):
    return app.env.current_document.autodoc_class


def setup(app):
    app.connect("source-read", fill)
    app.connect("autodoc-process-docstring", list_fields)
    app.connect("autodoc-skip-member", skip)
