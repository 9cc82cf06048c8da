#!lua flags=allow-oom
-- Acknowledge entries and remove them, so that the intake stream holds only what is not done.
--
-- KEYS  the intake stream
-- ARGV  group, then the entries' ids

redis.call('XACK', KEYS[1], unpack(ARGV))
redis.call('XDEL', KEYS[1], unpack(ARGV, 2))
