#!lua
-- Store the events of some flights of one partition: all of them, or none.
--
-- KEYS  unsettled, departures, listings, expiries, counters; then each flight's keys
-- ARGV  mode ("write" or "check"), new version, retention in ms, actor, passenger limit,
--       cabin limit, the version that each flight must have ("" for any); then for each flight its id, number of events, "1" if it must be settled,
--       departure in ms and listing (both read only if its details change); then for each of its
--       events the record's key, the record, and the log's copy of it ("" for the same)
-- Returns {"stored", applied, duplicate, {flight number, event number} of each stale event, the
--       numbers of the flights without details}, {"held"}, {"moved"}, {"outdated", flight number}, or
--       {the kind of limit, flight number, event number} for the event that passes one
--include flight
--include records
--include listing

local unsettled, departures, listings, expiries, counters = unpack(KEYS, 1, 5)
local mode, version, retention, actor = unpack(ARGV, 1, 4)
local limits = { passengers = tonumber(ARGV[5]), cabins = tonumber(ARGV[6]), terms = tonumber(ARGV[6]) }

-- Which limit a record that the flight lacks would count towards, if any.
local function newcomer(flight, key, seen)
  local kind, name = key:sub(1, 1), key:sub(2)
  if kind == 'c' then return 'cabins' end
  if kind == 't' then return 'terms' end
  if kind == 'f' or seen[name] then return nil end
  seen[name] = true
  local own = redis.call('HMGET', flight.records, 'b' .. name, 's' .. name, 'p' .. name,
    'a' .. name, 'k' .. name)
  return not (own[1] or own[2] or own[3] or own[4] or own[5]) and 'passengers'
end

-- An error does not undo a script's writes, so everything is checked first.
local batches, at = {}, 8
for first_key = 6, #KEYS, FLIGHT_KEYS do
  local batch = {
    flight = open_flight(first_key, ARGV[at], expiries), id = ARGV[at], settle = ARGV[at + 2] == '1',
    departure = ARGV[at + 3], listing = ARGV[at + 4],
    first = at + 5, last = at + 4 + 3 * ARGV[at + 1], records = {}, counts = {},
  }
  local flight, records, seen = batch.flight, batch.records, {}
  if flight.outdated then return { 'outdated', #batches } end
  if ARGV[7] ~= '' and flight.version ~= ARGV[7] and flight.version ~= version then return { 'moved' } end
  if held_against(flight, '') then return { 'held' } end
  for i = batch.first, batch.last, 3 do
    local key = ARGV[i]
    if records[key] == nil then
      records[key] = redis.call('HGET', flight.records, key)
      local kind = not records[key] and newcomer(flight, key, seen)
      if kind then
        local count = batch.counts[kind] or redis.call('HGET', flight.state, kind) or 0
        if count + 1 > limits[kind] then return { kind, #batches, (i - batch.first) / 3 } end
        batch.counts[kind] = count + 1
      end
    end
  end
  batches[#batches + 1] = batch
  at = batch.last + 1
end
if mode == 'check' then return { 'stored' } end

local tally, stale, incomplete = { applied = 0, duplicate = 0, stale = 0 }, {}, {}

-- Returns whether the flight changed, and whether its details did.
local function store_events(batch, number)
  local flight, changed, moved = batch.flight, false, false
  local has_rejections = redis.call('EXISTS', flight.rejected) == 1
  for i = batch.first, batch.last, 3 do
    local key, record, copy = ARGV[i], ARGV[i + 1], ARGV[i + 2]
    if flight.erasures and copy ~= '' and redis.call('HEXISTS', flight.state, 'erased:' .. key) == 1 then
      record = copy .. variant_of(record)
    end
    local stored = unless_junk(batch.records[key])
    local winner, placed = place(flight.records, key, stored, record)
    local outcome = stored and event_of(stored) == event_of(record) and 'duplicate'
      or winner == record and 'applied' or 'stale'
    tally[outcome], batch.records[key] = tally[outcome] + 1, winner
    if outcome == 'stale' then stale[#stale + 1] = { number, (i - batch.first) / 3 } end
    if placed then
      redis.call('XADD', flight.log, 'MAXLEN', '~', LOG_ENTRIES, '*',
        'actor', actor, 'event', copy == '' and event_of(record) or copy)
      changed, moved = true, moved or key == 'f:details'
    end
    local rejected_at = has_rejections and outcome ~= 'stale' and redis.call('HGET', flight.rejected, key)
    if rejected_at and not greater(rejected_at, time_of(record)) then
      redis.call('HDEL', flight.rejected, key)
      changed = true
    end
  end
  return changed, moved
end

for number, batch in ipairs(batches) do
  local flight = batch.flight
  -- Its events are still kept, but must not hide the loss by making a key anew.
  local damaged = has_lost_keys(flight)
  local changed, moved = store_events(batch, number - 1)
  if changed then
    for kind, count in pairs(batch.counts) do redis.call('HSET', flight.state, kind, count) end
    redis.call('HSET', flight.state, 'version', version, 'records_version', version)
    if not flight.version then claim_format(flight) end
    if damaged then redis.call('HSET', flight.state, 'damaged', 1) end
    if moved then
      flight.departure = tonumber(batch.departure)
      redis.call('HSET', flight.state, 'departure', batch.departure)
    end
    local deadline = deadline_of(flight, retention)
    if damaged or deadline ~= flight.kept_until then keep_until(flight, deadline) end
    if moved or not (flight.version or damaged) then
      relist(departures, listings, batch.id, moved and batch.listing or incomplete_listing(batch.id, now))
    end
    -- Marked in the same call as the event, so a crash cannot lose a revocation. Flights with
    -- awards go to the front.
    if redis.call('EXISTS', flight.awards) == 1 then
      redis.call('ZADD', unsettled, 0, batch.id)
    elseif batch.settle or flight.oversold or damaged then
      redis.call('ZADD', unsettled, 'LT', now, batch.id)
    end
  end
  if not flight.departure then incomplete[#incomplete + 1] = number - 1 end
end
for outcome, count in pairs(tally) do
  if count > 0 then redis.call('HINCRBY', counters, 'events|' .. outcome, count) end
end
return { 'stored', tally.applied, tally.duplicate, stale, incomplete }
