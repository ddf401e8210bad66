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


class Controls(TypedDict, total=False):
    """The settings that a renderer follows while it plays."""

{controls}

class Settings(Controls, total=False):
    """Every setting. One that is left out has its default."""

    settings: Path
    """A settings file, which the other keywords override."""
{others}'''


def field(name: str, hint: str, meaning: str) -> str:
    name = name.replace("-", "_")
    lines = textwrap.fill(f'"""{meaning}"""', 110, initial_indent="    ", subsequent_indent="    ")
    return f"    {name}{'_' * keyword.iskeyword(name)}: {hint}\n{lines}\n"


def source() -> str:
    fields = [
        (field(name, hint, meaning), is_control) for name, hint, meaning, is_control in _native.declarations()
    ]
    controls, others = (
        "".join(text for text, is_control in fields if is_control == kind) for kind in (True, False)
    )
    return HEAD.format(controls=controls, others=others)


if __name__ == "__main__":
    print(source(), end="")
