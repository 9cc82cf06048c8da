#!lua flags=allow-oom
-- Replace a passenger's bookings with nameless ones, and keep later ones nameless too.
--
-- KEYS  the flight's keys
-- ARGV  version read, new version, the key of their booking, its new timeline
-- Returns 1 if it is done, and 0 if the flight must be read again
--include flight

local flight = open_flight(1)
if flight.version ~= ARGV[1] then return flight.version == ARGV[2] and 1 or 0 end
redis.call('HSET', flight.records, ARGV[3], ARGV[4])
redis.call('HSET', flight.state, 'version', ARGV[2], 'records_version', ARGV[2],
  'erasures', 1, 'erased:' .. ARGV[3], 1)
return 1
