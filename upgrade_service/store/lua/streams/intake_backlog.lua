#!lua flags=no-writes
-- Return the number of unfinished entries in the intake stream, and their first and last ids.
--
-- KEYS  the intake stream
-- Returns nil if all is done, or {number of entries, first id, last id}

local count = redis.call('XLEN', KEYS[1])
if count == 0 then return nil end
return {
  count,
  redis.call('XRANGE', KEYS[1], '-', '+', 'COUNT', 1)[1][1],
  redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1][1],
}
