#!lua flags=allow-oom
-- Move a flight of an older format to this format, if it is still as the caller read it.
--
-- KEYS  the flight's keys; then departures, listings, expiries, unsettled, search, searchable
-- ARGV  the flight's id, version read, new version, its entries in the search index, the number
--       of its records; then each write as a key's position among the flight's, a field and a value
-- Returns 1 if the flight is now of this format, and 0 if it must be read again
--include flight
--include listing

local departures, listings, expiries, unsettled, search, searchable = unpack(KEYS, FLIGHT_KEYS + 1)
local id = ARGV[1]
local flight = open_flight(1, id, expiries)
if not flight.outdated then return 1 end
if flight.version ~= ARGV[2] then return 0 end

if ARGV[5] == '0' or has_lost_keys(flight) then redis.call('HSET', flight.state, 'damaged', 1) end
for i = 6, #ARGV, 3 do redis.call('HSET', KEYS[tonumber(ARGV[i])], ARGV[i + 1], ARGV[i + 2]) end
claim_format(flight)
if ARGV[4] ~= '' then relist(search, searchable, id, ARGV[4]) end
redis.call('HSET', flight.state, 'version', ARGV[3], 'records_version', ARGV[3])
redis.call('HDEL', flight.state, 'summary')

local deadline = redis.call('PEXPIRETIME', flight.state)
if deadline > 0 then keep_until(flight, string.format('%d', deadline)) end
if not flight.departure then
  relist(departures, listings, id, incomplete_listing(id, now))
elseif flight.departure > now then
  -- A flight that has left keeps the awards that it flew with.
  redis.call('ZADD', unsettled, 'LT', now, id)
end
return 1
