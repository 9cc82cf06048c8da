#!lua flags=allow-oom
-- Take a flight off the queue for rechecking awards, unless it or the policies have changed since
-- the caller read them, or it is flagged as damaged or as lacking its policy.
--
-- KEYS  the flight's state; its partition's unsettled, troubles and revision
-- ARGV  the flight's id, version read, the caller's revision of the policies
-- Returns 1 if it was taken off, and else 0

if redis.call('HGET', KEYS[1], 'version') ~= ARGV[2] then return 0 end
if redis.call('HEXISTS', KEYS[3], ARGV[1]) == 1 then return 0 end
if tonumber(redis.call('GET', KEYS[4]) or 0) > tonumber(ARGV[3]) then return 0 end
redis.call('ZREM', KEYS[2], ARGV[1])
return 1
