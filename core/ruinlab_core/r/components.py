"""The origin of components that are functions of an R file."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import takewhile
from pathlib import Path

from ..errors import InputError, advice
from ..loading.components import Component
from ..loading.contents import file_digest
from ..loading.dependencies import WHOLE, Reach
from ..loading.importing import forget_outdated_modules
from ..loading.registry import Kind
from .functions import RFunction
from .sessions import LOADING, RFile, Session, missing_package, session_of
from .statements import Statement, fingerprint, reached


@dataclass(frozen=True, eq=False)
class RComponent(Component):
    session: Session
    takes_pandas = True

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.statements)

    def has_fingerprint(self, stored: str) -> bool:
        return stored == self.fingerprint

    @cached_property
    def statements(self) -> list[Statement]:
        """Those that it depends on."""
        return [self.session.statements[each] for each in self._positions]

    @property
    def nearby_code(self) -> dict[Path | str, str]:
        file = self.session.file
        paths = [file.path, *(file.folder / name for name in file.sourced)]
        return {path: file_digest(path) for path in paths}

    @cached_property
    def reach(self) -> Reach:
        loading = [slice(position, position + 1) for position in self._positions]
        return Reach({self.session.reader(LOADING): loading, self.session.reader(self.name): WHOLE})

    def uses(self) -> tuple[dict[Path, str], set[str]]:
        files, libraries = super().uses()
        return {self.session.original(path): digest for path, digest in files.items()}, libraries

    @property
    def other_versions(self) -> dict[str, str]:
        return self.session.versions

    @cached_property
    def _positions(self) -> list[int]:
        statements = self.session.statements
        if not any(each.name == self.name for each in statements):  # as when `assign` defines it
            return list(range(len(statements)))
        return reached(statements, self.name)

    def __reduce__(self) -> tuple[object, ...]:
        return _from_file, (self.kind, self.name, self.session.file)


def find_in_r(kind: Kind, name: str, file: str, folder: Path) -> RComponent:
    """The function of that name in a file, whose path starts from `folder`."""
    return _in_session(kind, name, _session(file, folder))


def kinds_in(file: str) -> dict[str, Kind]:
    """The functions that a file itself defines, and the kind that their arguments suggest."""
    session = _session(file, Path())
    own = {each.name for each in session.statements[: len(session.first_lines)]}
    kinds: dict[str, Kind] = {}
    for name, (arguments, has_defaults, _) in sorted(session.functions.items()):
        required = {each for each, has in zip(arguments, has_defaults, strict=True) if not has}
        if name in own and not name.startswith("."):
            is_simulator = "n" in required or (arguments and not required)
            kinds[name] = "simulator" if is_simulator else "estimator"
    return kinds


def _session(file: str, folder: Path) -> Session:
    forget_outdated_modules()
    return session_of(RFile.read(file, folder))


def _from_file(kind: Kind, name: str, file: RFile) -> RComponent:
    return _in_session(kind, name, session_of(file))


@lru_cache(maxsize=256)
def _in_session(kind: Kind, name: str, session: Session) -> RComponent:
    if name not in session.functions:
        cure = advice(name, sorted(session.functions))
        raise InputError(f"{session.file.path.name} defines no function {name!r}. {cure}")
    if kind == "score":
        raise InputError(f"a score cannot be written in R. Return {name} as an output instead.")
    target = RFunction(session, name, kind, _comment_above(name, session))
    component = RComponent(kind, name, target, session)
    needed = {package for each in component.statements for package in each.needs}
    optional = {package for each in component.statements for package in each.asks}
    for package in session.missing_packages:
        if package in needed - optional:
            raise missing_package(name, package)
    return component


def _comment_above(name: str, session: Session) -> str:
    firsts = dict(zip((s.name for s in session.statements), session.first_lines, strict=False))
    above = session.file.text.split("\n")[: firsts.get(name, 1) - 1]
    comment = takewhile(lambda line: line.startswith("#"), reversed(above))
    return "\n".join(reversed([line.lstrip("#'").strip() for line in comment]))
