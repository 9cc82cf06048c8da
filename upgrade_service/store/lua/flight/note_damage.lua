#!lua flags=allow-oom
-- Flag a flight that cannot be read, and take it off the queues until its next event.
--
-- KEYS  the flight's keys; then its partition's troubles, unsettled and schedule
-- ARGV  the flight's id, version read ("" for none), new version; then the fields that hold junk
-- Returns 1 if the flight was not flagged before
--include flight

local flight, id = open_flight(1), ARGV[1]
local troubles, unsettled, schedule = unpack(KEYS, FLIGHT_KEYS + 1)
if (flight.version or '') ~= ARGV[2] then return 0 end

-- A blank is still unreadable, but any event replaces it. No event could replace a stray field.
for i = 4, #ARGV do
  redis.call('HDEL', flight.records, ARGV[i])
  if ARGV[i]:match('^[abcfkpst]:') then redis.call('HSET', flight.records, ARGV[i], '') end
end
if #ARGV > 3 and flight.version then redis.call('HSET', flight.state, 'records_version', ARGV[3]) end
redis.call('ZREM', unsettled, id)
redis.call('ZREM', schedule, id)
local flagged = redis.call('HGET', troubles, id) == 'damaged'
redis.call('HSET', troubles, id, 'damaged')
if flight.version and not flagged then
  redis.call('HSET', flight.state, 'oversold', 1, 'version', ARGV[3])
end
return flagged and 0 or 1
