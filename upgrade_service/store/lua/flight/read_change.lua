#!lua flags=no-writes
-- Return a flight's version, and the event that changed it since the reader's version, if that was
-- a single status, seat or call.
--
-- KEYS  the flight's keys, then its partition's expiries
-- ARGV  the flight's id, the version that the reader has
-- Returns {its version (nil if it is unknown or damaged), that event (nil if there is more to it)}
--include flight

local flight = open_flight(1, ARGV[1], KEYS[FLIGHT_KEYS + 1])
if not flight.version or has_lost_keys(flight) then return { false, false } end
local step, last = ARGV[2] .. flight.version, redis.call('HGET', flight.state, 'last_change') or ''
return { flight.version, last:sub(1, #step) == step and last:sub(#step + 1) }
