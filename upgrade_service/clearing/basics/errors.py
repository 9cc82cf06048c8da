"""The errors that refuse a request. Each carries a stable code and a sentence for people."""

from msgspec import Struct


class RefusedError(Exception):
    """The base error for a refused request, which has changed nothing."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class InvalidError(RefusedError):
    """An error for input that is wrong whatever the flight's state."""


class TooLargeError(RefusedError):
    """An error for input that is past a size limit."""


class NotFoundError(RefusedError):
    """An error for a flight, clear, award or passenger that does not exist."""


class ConflictError(RefusedError):
    """An error for a valid request that the flight's present state forbids."""


class PassengerConflictError(ConflictError):
    """A conflict about one passenger, whose id or name fills the `{}` in `template`."""

    def __init__(self, code: str, template: str, passenger: str) -> None:
        self.template, self.passenger = template, passenger
        super().__init__(code, self.naming(passenger))
        self.args = (code, template, passenger)

    def naming(self, name: str) -> str:
        """Return the error's message, calling the passenger `name` instead of using their id."""
        return self.template.replace("{}", name, 1)


class ForbiddenError(RefusedError):
    """An error for a request that the caller's role or airports do not allow."""


class PolicyError(InvalidError):
    """An error in a policy file. The message names the key and the reason."""

    def __init__(self, message: str) -> None:
        super().__init__("invalid_policy", message)
        self.args = (message,)


class EventProblem(Struct, frozen=True, omit_defaults=True):
    """The fault in one event, or in one row of a manifest. `index` is its position, from 0."""

    index: int
    message: str
    flight: str | None = None


class InvalidEventsError(InvalidError):
    """An error that refuses a whole batch of events or a manifest, and lists the faults."""

    def __init__(
        self, problems: list[EventProblem], code: str = "invalid_events", noun: str = "event"
    ) -> None:
        more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
        super().__init__(code, f"{noun} {problems[0].index}: {problems[0].message}{more}")
        self.args = (problems, code, noun)
        self.problems = problems
