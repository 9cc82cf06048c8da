"""The ways in which the rules say no. Each carries a stable code and a sentence for people."""

from msgspec import Struct


class RefusedError(Exception):
    """A request that changed nothing, and why."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class InvalidError(RefusedError):
    """The input is wrong in itself."""


class TooLargeError(RefusedError):
    """The input is past a size limit."""


class NotFoundError(RefusedError):
    """The flight, clear, award or passenger does not exist."""


class ConflictError(RefusedError):
    """The request is sound, but the flight's present state forbids it."""


class PassengerConflictError(ConflictError):
    """A conflict over one passenger. The `template` has `{}` for their id, or their name."""

    def __init__(self, code: str, template: str, passenger: str) -> None:
        self.template, self.passenger = template, passenger
        super().__init__(code, self.naming(passenger))
        self.args = (code, template, passenger)

    def naming(self, name: str) -> str:
        return self.template.replace("{}", name, 1)


class ForbiddenError(RefusedError):
    """The caller's role does not allow it."""


class PolicyError(InvalidError):
    """A policy is wrong. The message names the key and the reason."""

    def __init__(self, message: str) -> None:
        super().__init__("invalid_policy", message)
        self.args = (message,)


class EventProblem(Struct, frozen=True, omit_defaults=True):
    """What is wrong with one event, or one row of a manifest. `index` counts them from 0."""

    index: int
    message: str
    flight: str | None = None


class InvalidEventsError(InvalidError):
    """Some events of a batch are wrong, so none of it counts."""

    def __init__(
        self, problems: list[EventProblem], code: str = "invalid_events", noun: str = "event"
    ) -> None:
        more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
        super().__init__(code, f"{noun} {problems[0].index}: {problems[0].message}{more}")
        self.args = (problems, code, noun)
        self.problems = problems
