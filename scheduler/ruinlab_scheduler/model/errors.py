"""Why a run or a summary could not finish, when the input is not at fault."""


class RunError(RuntimeError):
    """The work could not be finished. What is stored stays valid."""


class DamageError(RunError):
    """A chunk fails its checksum, or is absent although its cells are marked as done."""
