#!lua flags=allow-oom
-- Read a whole flight at one instant. With a holder, also keep others from changing the flight
-- until that holder commits or the hold runs out.
--
-- KEYS  the flight's keys, then its partition's expiries
-- ARGV  the flight's id, holder ("" to take no hold), length of the hold in ms, idempotency field
--       ("" for none), the version of the records that the reader has ("" for none)
-- Returns nil for an unknown flight, "damaged", "outdated", "held", or {state, records (none if
--       the reader has them), awards, earlier reply,
--       the records whose events were rejected}
--include flight

local flight, holder = open_flight(1, ARGV[1], KEYS[FLIGHT_KEYS + 1]), ARGV[2]
if has_lost_keys(flight) then return 'damaged' end
if not flight.version then return nil end
if flight.outdated then return 'outdated' end
if holder ~= '' then
  if held_against(flight, holder) then return 'held' end
  redis.call('HSET', flight.state, 'holder', holder, 'held_until', now + ARGV[3])
end
local state = redis.call('HMGET', flight.state, 'version', 'records_version', 'ledger', 'summary',
  'manifests')
return {
  state,
  state[2] == ARGV[5] and {} or redis.call('HVALS', flight.records),
  redis.call('HVALS', flight.awards),
  redis.call('HGET', flight.clears, ARGV[4]),
  redis.call('HKEYS', flight.rejected),
}
