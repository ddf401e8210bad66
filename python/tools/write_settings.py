"""Prints `earframe/_settings.py`, from the declarations in the installed package. A test holds the file to this."""

import keyword
import textwrap

from earframe import _native

HEAD = '''"""The keywords, for editors and type checkers. `python/tools/write_settings.py` writes this file."""

from collections.abc import Sequence
from os import PathLike
from typing import Literal, TypeAlias, TypedDict

from numpy.typing import ArrayLike

Path: TypeAlias = str | PathLike[str]


class _AlwaysOn(TypedDict, total=False):
{always_on}

class Controls(_AlwaysOn, total=False):
    """The settings that a renderer follows while it plays. Only a new renderer can turn a stage on or off."""

{levels}

class Settings(_AlwaysOn, total=False):
    """Every setting. One that is left out has its default."""

    settings: Path
    """A settings file, which the other keywords override."""
{others}'''


def field(name: str, hint: str, meaning: str) -> str:
    name = name.replace("-", "_")
    lines = textwrap.fill(f'"""{meaning}"""', 110, initial_indent="    ", subsequent_indent="    ")
    return f"    {name}{'_' * keyword.iskeyword(name)}: {hint}\n{lines}\n"


def source() -> str:
    always_on = levels = others = ""
    for name, hint, meaning, is_control in _native.declarations():
        if is_control and hint == "float":
            always_on += field(name, hint, meaning)
        else:
            levels += field(name, "float", meaning) if is_control else ""
            others += field(name, hint, meaning)
    return HEAD.format(always_on=always_on, levels=levels, others=others)


if __name__ == "__main__":
    print(source(), end="")
