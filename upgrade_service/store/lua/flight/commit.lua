#!lua
-- Commit a change: run its writes and store its actions, unless the flight or the policies have
-- changed since the writer read them. Release the writer's hold on the flight either way.
--
-- KEYS  the flight's keys; its partition's expiries, revision, departures, listings, search and searchable; then
--       those that the writes name
-- ARGV  the flight's id, version read, new version (the same if the flight does not change),
--       holder, retention in ms, the writer's revision of the policies, an actor, passenger limit,
--       cabin limit, limit on changes, its entries in the search index ("" to leave them), the address of the terms that
--       the actor accepted (or ""), the digest of their link (or ""); that actor's batch of actions; then
--       each write as its length, command, key and arguments
-- Returns "done" if the writes are made, now or by an earlier run of this very call; else
--       "moved", "link_ended", "behind" for a writer whose policies are out of date, or {the kind of limit, event
--       number} for the action that passes one
--include flight
--include timeline
--include listing
--include batch

local id, read, new, holder, retention, revision, actor, passenger_limit, cabin_limit, change_limit,
  searchable, terms_url, link = unpack(ARGV, 1, 13)
local flight = open_flight(1, id, KEYS[FLIGHT_KEYS + 1])

if flight.holder == holder then
  redis.call('HDEL', flight.state, 'holder', 'held_until')
end
if flight.version ~= read then return flight.version == new and 'done' or 'moved' end
if has_lost_keys(flight) or new ~= read and held_against(flight, holder) then return 'moved' end
if tonumber(redis.call('GET', KEYS[FLIGHT_KEYS + 2]) or 0) > tonumber(revision) then return 'behind' end
if link ~= '' and redis.call('HEXISTS', flight.state, 'link:' .. link) == 0 then return 'link_ended' end

local batch = read_batch(flight, 14)
local limit, event = check_batch(batch, passenger_limit, cabin_limit, change_limit)
if limit then return { limit, event } end

local at = batch.last + 1
while at <= #ARGV do
  local last = at + ARGV[at]
  redis.call(unpack(ARGV, at + 1, last))
  at = last + 1
end
if searchable ~= '' then relist(KEYS[FLIGHT_KEYS + 5], KEYS[FLIGHT_KEYS + 6], id, searchable) end
if #batch.events > 0 then
  local consent = terms_url ~= '' and { 'terms_url', terms_url } or {}
  local _, moved = store_batch(batch, new, 'actor', actor, 'action', 1, unpack(consent))
  if moved then relist(KEYS[FLIGHT_KEYS + 3], KEYS[FLIGHT_KEYS + 4], id, batch.listing) end
end
if new ~= read then
  redis.call('HSET', flight.state, 'version', new, 'keys', count_keys(flight))
  keep_until(flight, deadline_of(flight, retention))
end
return 'done'
