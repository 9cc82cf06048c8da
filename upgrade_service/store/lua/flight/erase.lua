#!lua flags=allow-oom
-- Replace a passenger's stored bookings with copies that lack name and locator, and mark the
-- passenger so that later bookings are stored without them too.
--
-- KEYS  the flight's keys
-- ARGV  version read, new version, the key of their booking, its new timeline; the manifests'
--       revision as read, and what they are now to have said ("" if there are none)
-- Returns 1 if it is done, and 0 if the flight must be read again
--include flight

local flight = open_flight(1)
if flight.version ~= ARGV[1] then return flight.version == ARGV[2] and 1 or 0 end
if (redis.call('HGET', flight.state, 'manifest_revision') or '') ~= ARGV[5] then return 0 end
if ARGV[6] ~= '' then redis.call('HSET', flight.state, 'manifest', ARGV[6], 'manifest_digest', '') end
redis.call('HSET', flight.records, ARGV[3], ARGV[4])
redis.call('HSET', flight.state, 'version', ARGV[2], 'records_version', ARGV[2],
  'manifest_revision', ARGV[2], 'erasures', 1, 'erased:' .. ARGV[3], 1)
return 1
