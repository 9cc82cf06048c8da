#!lua flags=allow-oom
-- Take a flight out of its partition's indexes if it has expired, or else note when it will.
--
-- KEYS  the flight's state; departures, listings, troubles, expiries, unsettled, schedule
-- ARGV  the flight's id
--include listing

local state, departures, listings, troubles, expiries = unpack(KEYS, 1, 5)
local flight = ARGV[1]

local deadline = redis.call('PEXPIRETIME', state)
if deadline ~= -2 then
  return redis.call('ZADD', expiries, 'XX', deadline, flight)
end
relist(departures, listings, flight, '')
redis.call('HDEL', listings, flight)
redis.call('HDEL', troubles, flight)
for i = 5, #KEYS do redis.call('ZREM', KEYS[i], flight) end
