#!lua
-- Store the events of some flights of one partition: all of them, or none.
--
-- KEYS  unsettled, departures, listings, expiries, counters; then each flight's five keys
-- ARGV  mode ("write" or "check"), new version, retention in ms, actor, passenger limit,
--       cabin limit; then for each flight its id, number of events, "1" if it must be settled,
--       departure in ms and listing (both read only if its details change); then for each of its
--       events the record's key, the record, and the log's copy of it ("" for the same)
-- Returns {"stored", applied, duplicate, stale}, {"held"}, or {"passengers" or "cabins",
--       flight number, event number} for the event that passes a limit
--include flight

local unsettled, departures, listings, expiries, counters = unpack(KEYS, 1, 5)
local mode, version, retention, actor = unpack(ARGV, 1, 4)
local limits = { passengers = tonumber(ARGV[5]), cabins = tonumber(ARGV[6]) }

-- Lua's own comparison follows the server's locale.
local function greater(a, b)
  for i = 1, math.min(#a, #b) do
    local x, y = a:byte(i), b:byte(i)
    if x ~= y then return x > y end
  end
  return #a > #b
end

-- Which limit a record that the flight lacks would count towards, if any.
local function newcomer(flight, key, seen)
  local kind, name = key:sub(1, 1), key:sub(2)
  if kind == 'c' then return 'cabins' end
  if kind == 'f' or seen[name] then return nil end
  seen[name] = true
  local own = redis.call('HMGET', flight.records, 'b' .. name, 's' .. name, 'p' .. name)
  return not (own[1] or own[2] or own[3]) and 'passengers'
end

-- An error does not undo a script's writes, so everything is checked first.
local batches, at = {}, 7
for first_key = 6, #KEYS, 5 do
  local batch = {
    flight = flight_keys(first_key), id = ARGV[at], settle = ARGV[at + 2] == '1',
    departure = ARGV[at + 3], listing = ARGV[at + 4],
    first = at + 5, last = at + 4 + 3 * ARGV[at + 1], records = {}, counts = {},
  }
  local flight, records, seen = batch.flight, batch.records, {}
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
if mode == 'check' then return { 'stored', 0, 0, 0 } end

local function relist(batch)
  for member in (redis.call('HGET', listings, batch.id) or ''):gmatch('%S+') do
    redis.call('ZREM', departures, member)
  end
  for member in batch.listing:gmatch('%S+') do
    redis.call('ZADD', departures, 0, member)
  end
  redis.call('HSET', listings, batch.id, batch.listing)
  redis.call('HSET', batch.flight.state, 'departure', batch.departure)
  redis.call('ZADD', expiries, retain(batch.flight, retention), batch.id)
end

local tally = { applied = 0, duplicate = 0, stale = 0 }
for _, batch in ipairs(batches) do
  local flight, changed, moved = batch.flight, false, false
  for i = batch.first, batch.last, 3 do
    local key, record, copy = ARGV[i], ARGV[i + 1], ARGV[i + 2]
    local stored = batch.records[key]
    if stored == record then
      tally.duplicate = tally.duplicate + 1
    elseif stored and greater(stored, record) then
      tally.stale = tally.stale + 1
    else
      tally.applied = tally.applied + 1
      batch.records[key] = record
      redis.call('HSET', flight.records, key, record)
      redis.call('XADD', flight.log, '*', 'actor', actor, 'event', copy == '' and record or copy)
      changed, moved = true, moved or key == 'f:details'
    end
  end
  if changed then
    for kind, count in pairs(batch.counts) do redis.call('HSET', flight.state, kind, count) end
    redis.call('HSET', flight.state, 'version', version)
    if moved then relist(batch) else retain(flight, retention) end
    -- Marked in the same call as the event, so a crash cannot lose a revocation. Flights with
    -- awards go to the front.
    if redis.call('EXISTS', flight.awards) == 1 then
      redis.call('ZADD', unsettled, 0, batch.id)
    elseif batch.settle or redis.call('HGET', flight.state, 'oversold') == '1' then
      redis.call('ZADD', unsettled, 'LT', now, batch.id)
    end
  end
end
for outcome, count in pairs(tally) do
  if count > 0 then redis.call('HINCRBY', counters, 'events|' .. outcome, count) end
end
return { 'stored', tally.applied, tally.duplicate, tally.stale }
