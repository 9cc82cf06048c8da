#!lua flags=no-writes
-- Return a flight's version and some fields of its state, without reading its events.
--
-- KEYS  the flight's keys, then its partition's expiries
-- ARGV  the flight's id, then fields of its state
-- Returns "damaged", or its version (nil for an unknown flight) and those fields
--include flight

local flight = open_flight(1, ARGV[1], KEYS[FLIGHT_KEYS + 1])
if has_lost_keys(flight) then return 'damaged' end
return redis.call('HMGET', flight.state, 'version', unpack(ARGV, 2))
