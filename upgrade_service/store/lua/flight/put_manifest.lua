#!lua
-- Store a manifest's events and what it said, unless another manifest has come since the caller read.
--
-- KEYS  unsettled, departures, listings, expiries, counters, attention; then the flight's keys
-- ARGV  new version, retention in ms, actor, passenger limit, cabin limit, limit on changes, the
--       manifests' revision as read, when manifests have come, what they said ("" to leave it), a
--       digest of this one ("" if an equal one must be compared all the same), the records' version
--       as read, "1" if the flight's warnings may have changed; then the flight's batch
-- Returns {"stored"}, {"moved"}, {"held"}, {"outdated"}, or {the kind of limit, event number}
--include flight
--include timeline
--include listing
--include batch
--include arrival

local unsettled, departures, listings, expiries, counters, attention = unpack(KEYS, 1, 6)
local version, retention, actor, passenger_limit, cabin_limit, change_limit, read, times, last_manifest, digest,
  records_read, is_news = unpack(ARGV, 1, 12)

local flight = open_flight(7, ARGV[13], expiries)
if flight.outdated then return { 'outdated' } end
local revision, records_version = unpack(redis.call('HMGET', flight.state, 'manifest_revision', 'records_version'))
if (revision or '') ~= read then return { revision == version and 'stored' or 'moved' } end
local batch = read_batch(flight, 13)
if (#batch.events > 0 or is_news == '1') and held_against(flight, '') then return { 'held' } end
local limit, event = check_batch(batch, passenger_limit, cabin_limit, change_limit)
if limit then return { limit, event } end

receive(batch, { unsettled = unsettled, departures = departures, listings = listings, attention = attention },
  version, retention, actor, is_news == '1')
if #batch.events > 0 then redis.call('HINCRBY', counters, 'events|applied', #batch.events) end
-- An equal manifest needs no comparing for as long as no other event comes.
local is_current = digest ~= '' and (records_version or '') == records_read
redis.call('HSET', flight.state, 'manifest_revision', version, 'manifests', times,
  'manifest_digest', is_current and digest .. redis.call('HGET', flight.state, 'records_version') or '')
if last_manifest ~= '' then redis.call('HSET', flight.state, 'manifest', last_manifest) end
return { 'stored' }
