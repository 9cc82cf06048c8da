#!lua
-- Take the flights that are due from a queue, and postpone each in case its work is never
-- committed.
--
-- KEYS  the queue: flight ids by the time in ms at which they are due
-- ARGV  how many to take, ms until they are due again
-- Returns the flight ids

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local due = redis.call('ZRANGE', KEYS[1], '-inf', now, 'BYSCORE', 'LIMIT', 0, ARGV[1])
for _, flight in ipairs(due) do
  redis.call('ZADD', KEYS[1], now + ARGV[2], flight)
end
return due
