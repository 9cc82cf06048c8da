#!lua flags=allow-oom
-- Record a new store's format and partition count, and return what the store has.
--
-- KEYS  the format key
-- ARGV  format version, partition count

redis.call('HSETNX', KEYS[1], 'version', ARGV[1])
redis.call('HSETNX', KEYS[1], 'partitions', ARGV[2])
return redis.call('HMGET', KEYS[1], 'version', 'partitions')
