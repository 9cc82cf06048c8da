#!lua flags=allow-oom
-- Replace a passenger's bookings with nameless ones, and keep later ones nameless too.
--
-- KEYS  the flight's keys
-- ARGV  version read, new version, the key of their booking; then each field and its new value
-- Returns 1 if it is done, and 0 if the flight must be read again
--include flight

local flight = open_flight(1)
if flight.version ~= ARGV[1] then return flight.version == ARGV[2] and 1 or 0 end
for i = 4, #ARGV, 2 do redis.call('HSET', flight.records, ARGV[i], ARGV[i + 1]) end
redis.call('HSET', flight.state, 'version', ARGV[2], 'records_version', ARGV[2],
  'erasures', 1, 'erased:' .. ARGV[3], 1)
return 1
