#!lua
-- Note on a flight the records whose events were rejected, unless a later valid event is stored.
--
-- KEYS  the flight's keys, then its partition's attention
-- ARGV  the flight's id, new version, retention in ms, how many notes a flight may have; then for
--       each rejection its record's key and its time from `pack_time` ("" if it has none)
--include flight
--include timeline

local id, version, retention, most = unpack(ARGV, 1, 4)
local flight, noted = open_flight(1), false
for i = 5, #ARGV, 2 do
  local key, at = ARGV[i], ARGV[i + 1]
  local latest = table.remove(entries_of(redis.call('HGET', flight.records, key)))
  local known = redis.call('HGET', flight.rejected, key)
  local overtaken = latest and at ~= '' and latest.time > read_time(at)
  local room = known or redis.call('HLEN', flight.rejected) < tonumber(most)
  if room and not overtaken and (not known or greater(at, known)) then
    redis.call('HSET', flight.rejected, key, at)
    noted = noted or not known
  end
end
if noted then
  redis.call('PEXPIREAT', flight.rejected, deadline_of(flight, retention))
  if flight.version then
    redis.call('HSET', flight.state, 'version', version)
    redis.call('SADD', KEYS[FLIGHT_KEYS + 1], id)
  end
end
