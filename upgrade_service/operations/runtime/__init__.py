"""The state that one running process holds: its caches, policies, streams and work queues."""
