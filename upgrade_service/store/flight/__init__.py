"""One flight's keys, and the indexes and queues of flights."""
