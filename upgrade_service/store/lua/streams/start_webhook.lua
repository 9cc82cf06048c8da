#!lua flags=allow-oom
-- Store the webhook's first cursor in the feed, unless it already has one.
--
-- KEYS  the webhook's state
-- ARGV  the cursor, the store's epoch
-- Returns 1 if it had none

if redis.call('EXISTS', KEYS[1]) == 0 then
  redis.call('HSET', KEYS[1], 'cursor', ARGV[1], 'epoch', ARGV[2])
  return 1
end
return 0
