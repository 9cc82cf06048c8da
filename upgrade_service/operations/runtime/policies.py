"""This process's copy of the store's policies."""

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.basics.errors import ConflictError
from upgrade_service.clearing.basics.text import fold


class Policies:
    def __init__(self) -> None:
        self.by_name: dict[str, Policy] = {}
        self.file_digests: dict[str, str] = {}
        """The digest of each policy file as last published, to refill an emptied store."""
        self.revision = 0

    def of(self, flight: Flight) -> Policy | None:
        return self.by_name.get(fold(flight.details.policy)) if flight.details else None

    def read(self, flight: Flight) -> tuple[Flight, Policy | None]:
        """Return the flight, with its cabins under the names that its policy uses, and that policy.

        Events that call one cabin by its name and by its code then count as being about the same
        cabin. With no known policy, return the flight unchanged and None.
        """
        policy = self.of(flight)
        return flight.with_cabin_names(policy.cabin_names) if policy else flight, policy

    def to_clear(self, flight: Flight) -> Policy:
        """Return the policy by which to clear a flight.

        Raises if the flight can take no new awards, as when it is cancelled, or names an unknown
        policy.
        """
        name = flight.require_open().policy
        if (policy := self.of(flight)) is None:
            known = ", ".join(policy.name for policy in self.by_name.values())
            raise ConflictError(
                "unknown_policy",
                f"flight {flight.id} names unknown policy {name!r}; known: {known}",
            )
        return policy
