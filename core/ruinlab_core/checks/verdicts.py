"""What the checks found."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError

_CORE = Path(__file__).parents[1]


class Fault(Exception):
    """A breach of the contract. The message says how to mend it."""


class Gap(Exception):
    """A check could not be made. The message says how to make it possible."""


class Refusal(Gap):
    """An estimator has refused a sample or a parameter, with an `InputError`."""


@dataclass
class Verdict:
    name: str
    kind: str
    tried_on: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Makes one check, so that its failure does not hide the next one's."""
        try:
            yield
        except Gap as gap:
            _add(self.gaps, str(gap))
        except (Fault, InputError) as fault:
            _add(self.faults, str(fault))
        except (Exception, SystemExit) as error:
            _add(self.faults, f"it raises {described(error)} Mend that line.")


def described(error: BaseException) -> str:
    """An exception as a sentence, with the line of the author's file that led to it."""
    if isinstance(error, InputError):
        return f"{str(error).rstrip('.')}."
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [f for f in frames if _CORE not in Path(f.filename).parents and f.name != "noting"]
    own = [frame for frame in theirs if frame.filename == theirs[0].filename]
    where = f" (line {own[-1].lineno} of {Path(own[-1].filename).name})" if own else ""
    text = str(error).strip().partition("\n")[0].rstrip(".")
    return f"{type(error).__name__}: {text}{where}."


def _add(findings: list[str], finding: str) -> None:
    if finding not in findings:
        findings.append(finding)
