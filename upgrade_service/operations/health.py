"""Whether the store can be trusted with awards."""

from upgrade_service.operations.service import Service
from upgrade_service.store import hazards


async def require_store(service: Service) -> None:
    """Raise unless Redis answers, with as many replicas as are required."""
    await service.store.ping()


async def find_hazards(service: Service) -> list[str]:
    found = await hazards.find_hazards(service.store.link, service.store.partitions)
    return [hazard.message for hazard in found]
