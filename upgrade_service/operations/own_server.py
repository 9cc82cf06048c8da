"""The server that the service runs for itself when it is given no other."""

from upgrade_service.store.connection.embedded import embedded_server

__all__ = ["embedded_server"]
