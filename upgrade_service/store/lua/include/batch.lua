-- Read, check and store a batch of one flight's events. Include this after `flight` and `timeline`.

local EVENT_ARGUMENTS = 5
local REVERSALS_LOGGED = 50

-- Read one flight's events from ARGV[at] on: its id, number of events, "1" to recheck its awards,
-- departure in ms and listing (both read only if its details change). Then for each event: the
-- record's key, its keys under the cabin's other names (each followed by a zero byte), the entry,
-- the entry without a name ("" if it has none), and the log's copy.
local function read_batch(flight, at)
  local batch = {
    flight = flight, settle = ARGV[at + 2] == '1', departure = ARGV[at + 3], listing = ARGV[at + 4],
    last = at + 4 + EVENT_ARGUMENTS * ARGV[at + 1], events = {}, timelines = {}, counts = {},
  }
  for i = at + 5, batch.last, EVENT_ARGUMENTS do
    local key, other_keys, packed, nameless, log_copy = unpack(ARGV, i, i + EVENT_ARGUMENTS - 1)
    local erased = flight.erasures and nameless ~= ''
      and redis.call('HEXISTS', flight.state, 'erased:' .. key) == 1
    batch.events[#batch.events + 1] = {
      key = key, other_keys = other_keys, entry = decode(erased and nameless or packed)[1],
      log_copy = log_copy, outcome = false, is_seen_content = false, is_new_variant = false,
    }
  end
  return batch
end

-- Return a record's timeline, which is read once for the batch.
local function open_timeline(batch, key)
  if not batch.timelines[key] then
    local stored = redis.call('HGET', batch.flight.records, key)
    local entries = stored and entries_of(stored) or {}
    batch.timelines[key] = {
      stored = stored, entries = entries, latest = entries[#entries] or false,
      tags = false, other_keys = false, unsorted = false, is_known = stored and true,
    }
  end
  return batch.timelines[key]
end

-- Set an event's `is_seen_content` if its record has had the same content before, and
-- `is_new_variant` if the record has had neither its content nor its variant (see `packing.py`).
local function compare_with_earlier(timeline, event)
  local entry, latest = event.entry, timeline.latest
  if latest and latest.content == entry.content then
    event.is_seen_content = true
    return
  end
  if not timeline.tags then
    timeline.tags = {}
    for _, earlier in ipairs(timeline.entries) do
      timeline.tags[earlier.variant], timeline.tags[earlier.content] = true, true
    end
  end
  local tags = timeline.tags
  event.is_seen_content = tags[entry.content] or false
  event.is_new_variant = not (event.is_seen_content or tags[entry.variant])
  tags[entry.variant], tags[entry.content] = true, true
end

-- Return the name of the size limit that a new record counts towards, if any.
local function limit_on_new_record(flight, key, seen)
  local kind, name = key:sub(1, 1), key:sub(2)
  if kind == 'c' then return 'cabins' end
  if kind == 't' then return 'terms' end
  if kind == 'f' or seen[name] then return nil end
  seen[name] = true
  local known = redis.call('HMGET', flight.records, 'b' .. name, 's' .. name, 'p' .. name,
    'a' .. name, 'k' .. name)
  return not (known[1] or known[2] or known[3] or known[4] or known[5]) and 'passengers'
end

-- Check a batch against the flight's size limits. If an event would pass one, return the limit's
-- name and the event's number from 0. This writes nothing, and must come before `store_batch`.
local function check_batch(batch, passengers, cabins, changes)
  local limits = { passengers = passengers, cabins = cabins, terms = cabins, changes = changes }
  local flight, seen = batch.flight, {}
  for number, event in ipairs(batch.events) do
    local timeline, limit = open_timeline(batch, event.key), nil
    compare_with_earlier(timeline, event)
    if not timeline.is_known then
      timeline.is_known, limit = true, limit_on_new_record(flight, event.key, seen)
    elseif event.is_new_variant and not always_fits(event.entry) then
      limit = 'changes'
    end
    if limit then
      local count = batch.counts[limit] or redis.call('HGET', flight.state, limit) or 0
      if count + 1 > tonumber(limits[limit]) then return limit, number - 1 end
      batch.counts[limit] = count + 1
    end
  end
end

-- Add an event to the end of its timeline, and set its `outcome` for the receipt.
local function add_event(timeline, event)
  local entry, latest = event.entry, timeline.latest
  if latest and latest.order == entry.order and fields_of(latest) == fields_of(entry) then
    event.outcome = 'duplicate'
    if latest.body == entry.body then return end
  else
    event.outcome = latest and is_earlier(entry, latest) and 'stale' or 'applied'
  end
  timeline.entries[#timeline.entries + 1], timeline.other_keys = entry, event.other_keys
  if event.outcome == 'applied' then timeline.latest = entry else timeline.unsorted = true end
end

-- Return the entries sorted by time, without duplicates. Of two duplicates, the first stays.
local function in_order(entries)
  local distinct, seen = {}, {}
  for _, entry in ipairs(entries) do
    local id = entry.order .. entry.flags .. fields_of(entry)
    if not seen[id] then seen[id], distinct[#distinct + 1] = true, entry end
  end
  table.sort(distinct, is_earlier)
  return distinct
end

-- Return a record's entries under all its cabin's names, in order.
local function under_all_names(batch, timeline)
  if timeline.other_keys == '' then return timeline.entries end
  local entries = {}
  for _, entry in ipairs(timeline.entries) do entries[#entries + 1] = entry end
  for key in timeline.other_keys:gmatch('(%Z+)%z') do
    for _, entry in ipairs(open_timeline(batch, key).entries) do entries[#entries + 1] = entry end
  end
  if #entries > #timeline.entries then table.sort(entries, is_earlier) end
  return entries
end

-- Thin out a timeline and store it, and return whether it changed. Add the entries that remain to
-- the set `retained`.
local function write_timeline(flight, key, timeline, retained)
  local entries = timeline.entries
  if #entries > 2 then
    local about = key:sub(1, 1) == 'c' and '|cabins' or key:sub(3)
    entries = thinned(entries, redis.call('HGET', flight.state, 'marks:' .. about) or '')
  end
  for _, entry in ipairs(entries) do retained[entry] = true end
  local packed = encode(entries)
  if packed ~= timeline.stored then redis.call('HSET', flight.records, key, packed) end
  return packed ~= timeline.stored
end

-- Return whether to log an event that is no repeat. The log drops nothing, so it limits events that
-- could come without end: a value that two senders dispute, or counts of tickets.
local function has_room_in_log(flight, event)
  if is_action(event.entry) or event.is_new_variant then return true end
  if event.is_seen_content then
    return redis.call('HINCRBY', flight.state, 'reversals:' .. event.key, 1) <= REVERSALS_LOGGED
  end
  return redis.call('XLEN', flight.log) < LOG_ENTRIES
end

-- Remove the note that a record's event was rejected, if this event is no older than the rejected
-- one. Return whether a note was removed.
local function mends_rejection(flight, event)
  local rejected_at = event.outcome ~= 'stale' and redis.call('HGET', flight.rejected, event.key)
  return rejected_at and (rejected_at == '' or read_time(rejected_at) <= event.entry.time)
    and redis.call('HDEL', flight.rejected, event.key) == 1
end

-- Store the events, and set each one's `outcome`. The last arguments go into each log entry.
-- Returns whether the flight changed, and whether its details did.
local function store_batch(batch, version, ...)
  local flight, changed, moved = batch.flight, false, false
  local touched, arrivals, news, retained = {}, {}, {}, {}
  for _, event in ipairs(batch.events) do
    add_event(batch.timelines[event.key], event)
    arrivals[event.entry] = true
    moved = moved or event.key == 'f:details' and event.outcome == 'applied'
  end
  for key, timeline in pairs(batch.timelines) do
    if timeline.unsorted then timeline.entries = in_order(timeline.entries) end
    if timeline.other_keys then touched[key] = timeline end
  end
  for key, timeline in pairs(touched) do
    find_news(under_all_names(batch, timeline), arrivals, news)
    changed = write_timeline(flight, key, timeline, retained) or changed
  end

  local has_rejections = redis.call('EXISTS', flight.rejected) == 1
  for _, event in ipairs(batch.events) do
    local counts = news[event.entry] and (retained[event.entry] or event.outcome == 'applied')
    if counts and has_room_in_log(flight, event) then
      redis.call('XADD', flight.log, '*', 'event', event.log_copy, 'at', now, ...)
    end
    changed = has_rejections and mends_rejection(flight, event) or changed
  end
  if changed then
    for limit, count in pairs(batch.counts) do redis.call('HSET', flight.state, limit, count) end
    redis.call('HSET', flight.state, 'version', version, 'records_version', version)
  end
  if moved then
    flight.departure = tonumber(batch.departure)
    redis.call('HSET', flight.state, 'departure', batch.departure)
  end
  return changed, moved
end
