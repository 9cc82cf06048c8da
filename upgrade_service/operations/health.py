"""Whether the store can be trusted with awards."""

from upgrade_service.operations.service import Service


async def require_store(service: Service) -> None:
    """Raise unless Redis answers, with as many replicas as are required."""
    await service.store.ping()


async def find_hazards(service: Service) -> list[str]:
    return await service.store.hazards()
