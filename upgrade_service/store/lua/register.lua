#!lua flags=allow-oom
-- Record a new store's format and partition count, raise an older format, and return what the
-- store has. A store with another partition count is left as it is.
--
-- KEYS  the format key
-- ARGV  format version, partition count

redis.call('HSETNX', KEYS[1], 'version', ARGV[1])
redis.call('HSETNX', KEYS[1], 'partitions', ARGV[2])
local has = redis.call('HMGET', KEYS[1], 'version', 'partitions')
if has[2] == ARGV[2] and tonumber(has[1]) < tonumber(ARGV[1]) then
  redis.call('HSET', KEYS[1], 'version', ARGV[1], 'migrating', has[1])
  -- The tallies of format 1 had a shorter life.
  if has[1] == '1' then redis.call('HSET', KEYS[1], 'upgraded_at', redis.call('TIME')[1] .. '000') end
end
return has
