#!lua flags=allow-oom
-- Take a flight out of its partition's indexes if it has expired, or else note when it will.
--
-- KEYS  the flight's state; departures, listings, expiries, unsettled, schedule
-- ARGV  the flight's id

local state, departures, listings, expiries = unpack(KEYS, 1, 4)
local flight = ARGV[1]

local deadline = redis.call('PEXPIRETIME', state)
if deadline ~= -2 then
  return redis.call('ZADD', expiries, 'XX', deadline, flight)
end
for member in (redis.call('HGET', listings, flight) or ''):gmatch('%S+') do
  redis.call('ZREM', departures, member)
end
redis.call('HDEL', listings, flight)
for i = 4, #KEYS do redis.call('ZREM', KEYS[i], flight) end
