"""Print pip constraints that hold each package at the lowest version that a pyproject.toml allows.

`make test-lowest` runs this before anything is installed, so it uses only the standard library.
"""

import re
import sys
import tomllib
from collections.abc import Iterator

# A requirement, as in: name[extra] >=1.2, <2 ; python_version < "3.12"
_REQUIREMENT = re.compile(r"\s*(?P<name>[\w.-]+)\s*(\[.*?\])?(?P<versions>[^;]*)(?P<marker>;.*)?")
_LOWEST = re.compile(r"(?:>=|~=)\s*([^\s,)]+)")


def lowest_pins(pyproject: str) -> Iterator[str]:
    """A pin for each dependency that has a lowest version, in the project or in any extra."""
    project = tomllib.loads(pyproject)["project"]
    for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in requirements:
            parts = _REQUIREMENT.fullmatch(requirement)
            if parts is None:
                raise ValueError(f"{requirement!r} is not a requirement")
            if lowest := _LOWEST.search(parts["versions"]):
                yield f"{parts['name']}=={lowest[1]}{parts['marker'] or ''}"


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        print(*sorted(set(lowest_pins(file.read()))), sep="\n")
