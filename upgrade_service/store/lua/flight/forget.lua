#!lua flags=allow-oom
-- Remove an expired flight from its partition's indexes and queues. If it has not expired, record
-- when it will.
--
-- KEYS  the flight's state; departures, listings, search, searchable, attention, troubles, expiries,
--       unsettled, schedule, refunds due, attention due
-- ARGV  the flight's id
--include listing

local state, departures, listings, search, searchable, attention, troubles, expiries = unpack(KEYS, 1, 8)
local flight = ARGV[1]

local deadline = redis.call('PEXPIRETIME', state)
if deadline ~= -2 then
  return redis.call('ZADD', expiries, 'XX', deadline, flight)
end
relist(departures, listings, flight, '')
relist(search, searchable, flight, '')
for _, hash in ipairs({ listings, searchable, troubles }) do redis.call('HDEL', hash, flight) end
redis.call('SREM', attention, flight)
for i = 8, #KEYS do redis.call('ZREM', KEYS[i], flight) end
