#!lua
-- Store the events of some flights of one partition: all of them, or none.
--
-- KEYS  unsettled, departures, listings, expiries, counters, attention; then each flight's keys
-- ARGV  mode ("write" or "check"), new version, retention in ms, actor, passenger limit,
--       cabin limit, limit on changes; then each flight's batch
-- Returns {"stored", applied, duplicate, {flight number, event number} of each stale event, the
--       numbers of the flights without details}, {"held"}, {"outdated", flight number}, or
--       {the kind of limit, flight number, event number} for the event that passes one
--include flight
--include timeline
--include listing
--include batch
--include arrival

local unsettled, departures, listings, expiries, counters, attention = unpack(KEYS, 1, 6)
local mode, version, retention, actor, passenger_limit, cabin_limit, change_limit = unpack(ARGV, 1, 7)

-- An error does not undo a script's writes, so everything is checked first.
local batches, at = {}, 8
for first_key = 7, #KEYS, FLIGHT_KEYS do
  local batch = read_batch(open_flight(first_key, ARGV[at], expiries), at)
  if batch.flight.outdated then return { 'outdated', #batches } end
  if held_against(batch.flight, '') then return { 'held' } end
  local limit, event = check_batch(batch, passenger_limit, cabin_limit, change_limit)
  if limit then return { limit, #batches, event } end
  batches[#batches + 1] = batch
  at = batch.last + 1
end
if mode == 'check' then return { 'stored' } end

local partition = { unsettled = unsettled, departures = departures, listings = listings, attention = attention }
local outcomes, stale, incomplete = { applied = 0, duplicate = 0, stale = 0 }, {}, {}
for number, batch in ipairs(batches) do
  local flight = batch.flight
  receive(batch, partition, version, retention, actor)
  for index, event in ipairs(batch.events) do
    outcomes[event.outcome] = outcomes[event.outcome] + 1
    if event.outcome == 'stale' then stale[#stale + 1] = { number - 1, index - 1 } end
  end
  if not flight.departure then incomplete[#incomplete + 1] = number - 1 end
end
for outcome, count in pairs(outcomes) do
  if count > 0 then redis.call('HINCRBY', counters, 'events|' .. outcome, count) end
end
return { 'stored', outcomes.applied, outcomes.duplicate, stale, incomplete }
