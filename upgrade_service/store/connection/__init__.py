"""Reaching Redis: topology, failover, batching and the embedded server."""
