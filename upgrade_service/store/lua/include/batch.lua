-- Included by the scripts that store events, after `flight` and `timeline`.

local EVENT_ARGUMENTS = 5
local REVERSALS_LOGGED = 50

-- Read one flight's events from ARGV[at] on: its id, number of events, "1" if it must be settled,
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
    local event = decode(erased and nameless or packed)[1]
    event.key, event.other_keys, event.log_copy, event.is_new = key, other_keys, log_copy, true
    batch.events[#batch.events + 1] = event
  end
  return batch
end

-- Return a record's timeline, read once for the batch. `tags` has its variants and contents.
local function open_timeline(batch, key)
  if not batch.timelines[key] then
    local stored = redis.call('HGET', batch.flight.records, key)
    local timeline = { stored = stored, entries = entries_of(stored), tags = {}, has = {} }
    for _, entry in ipairs(timeline.entries) do
      timeline.tags[entry.variant], timeline.tags[entry.content] = true, true
      timeline.has[entry.order .. entry.body], timeline.latest = true, entry
    end
    batch.timelines[key] = timeline
  end
  return batch.timelines[key]
end

-- Return the limit that a record which the flight lacks would count towards, if any.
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

-- Return the limit that an event would pass and that event's number from 0, if there is one.
-- It writes nothing, and must come before `store_batch`.
local function check_batch(batch, passengers, cabins, changes)
  local limits = { passengers = passengers, cabins = cabins, terms = cabins, changes = changes }
  local flight, seen = batch.flight, {}
  for number, event in ipairs(batch.events) do
    local timeline, limit = open_timeline(batch, event.key), nil
    event.was_said = timeline.tags[event.content]
    event.is_new_variant = not (event.was_said or timeline.tags[event.variant])
    if not (timeline.stored or next(timeline.tags)) then
      limit = limit_on_new_record(flight, event.key, seen)
    elseif event.is_new_variant and not event.always_fits then
      limit = 'changes'
    end
    if limit then
      local count = batch.counts[limit] or redis.call('HGET', flight.state, limit) or 0
      if count + 1 > tonumber(limits[limit]) then return limit, number - 1 end
      batch.counts[limit] = count + 1
    end
    timeline.tags[event.variant], timeline.tags[event.content] = true, true
  end
end

-- Add an event to its timeline, unless it is there, and set its `outcome` for the receipt.
local function add_event(timeline, event)
  local latest, id = timeline.latest, event.order .. event.body
  if latest and latest.order == event.order and latest.fields == event.fields then
    event.outcome = 'duplicate'
  else
    event.outcome = latest and is_earlier(event, latest) and 'stale' or 'applied'
  end
  if not timeline.has[id] then
    timeline.has[id], timeline.other_keys = true, event.other_keys
    timeline.entries[#timeline.entries + 1] = event
    if event.outcome == 'applied' then timeline.latest = event else timeline.unsorted = true end
  end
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

-- Thin out a timeline and write it. Returns whether it differs from what was stored.
local function write_timeline(flight, key, timeline)
  local entries = timeline.entries
  if #entries > 2 then
    local about = key:sub(1, 1) == 'c' and '|cabins' or key:sub(3)
    entries = thinned(entries, redis.call('HGET', flight.state, 'marks:' .. about) or '')
  end
  for _, entry in ipairs(entries) do entry.is_kept = true end
  local packed = encode(entries)
  if packed ~= timeline.stored then redis.call('HSET', flight.records, key, packed) end
  return packed ~= timeline.stored
end

-- Return whether the flight's log takes an event. It drops nothing, so it must not take without end
-- what two senders dispute, or counts of tickets.
local function is_for_the_log(flight, event)
  if not (event.is_news and (event.is_kept or event.outcome == 'applied')) then return false end
  if event.is_action or event.is_new_variant then return true end
  if event.was_said then
    return redis.call('HINCRBY', flight.state, 'reversals:' .. event.key, 1) <= REVERSALS_LOGGED
  end
  return redis.call('XLEN', flight.log) < LOG_ENTRIES
end

-- End the warning that a record's event was rejected, if this event is no older. Returns whether so.
local function mends_rejection(flight, event)
  local rejected_at = event.outcome ~= 'stale' and redis.call('HGET', flight.rejected, event.key)
  return rejected_at and not greater(rejected_at, time_of(event))
    and redis.call('HDEL', flight.rejected, event.key) == 1
end

-- Store the events, and set each one's `outcome`. The last arguments go into each log entry.
-- Returns whether the flight changed, and whether its details did.
local function store_batch(batch, version, ...)
  local flight, touched, changed, moved = batch.flight, {}, false, false
  for _, event in ipairs(batch.events) do
    add_event(batch.timelines[event.key], event)
    moved = moved or event.key == 'f:details' and event.outcome == 'applied'
  end
  for key, timeline in pairs(batch.timelines) do
    if timeline.unsorted then table.sort(timeline.entries, is_earlier) end
    touched[key] = timeline.other_keys and timeline
  end
  for key, timeline in pairs(touched) do
    find_news(under_all_names(batch, timeline))
    changed = write_timeline(flight, key, timeline) or changed
  end

  local has_rejections = redis.call('EXISTS', flight.rejected) == 1
  for _, event in ipairs(batch.events) do
    if is_for_the_log(flight, event) then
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
