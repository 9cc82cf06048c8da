#!lua flags=allow-oom
-- Add to a counter, even on a server that is out of memory.
--
-- KEYS  the counters
-- ARGV  the counter's name, what to add

redis.call('HINCRBY', KEYS[1], ARGV[1], ARGV[2])
