-- Included by the scripts that compare records. `packing.py` has their layout.

-- Lua's own comparison follows the server's locale.
local function greater(a, b)
  for i = 1, math.min(#a, #b) do
    local x, y = a:byte(i), b:byte(i)
    if x ~= y then return x > y end
  end
  return #a > #b
end

local function time_of(record) return record:sub(1, 8) end
local function event_of(record) return record:sub(1, -5) end
local function variant_of(record) return record:sub(-4) end

-- Nothing for a record that has been blanked as junk, or that no time can begin.
local function unless_junk(record)
  return record and record:byte(1) == 0 and record
end

-- A passenger could be booked under any number of cabin names.
local function has_room(records, field)
  return redis.call('HLEN', records) < 40000 or redis.call('HEXISTS', records, field) == 1
end

-- Until there is a mark, nothing but the latest matters of these kinds of record.
local LATEST_ONLY = { p = true, c = true, k = true }

-- The field for an event that is not the winner, and whether a mark lies before it. `marks` are
-- the times of the awards and actions that concern its record, which split that into periods.
local function slot_of(key, marks, record)
  local period, at = '', time_of(record)
  for i = 1, #marks, 8 do
    if not greater(at, marks:sub(i, i + 7)) then break end
    period = marks:sub(i, i + 7)
  end
  if period == '' and LATEST_ONLY[key:sub(1, 1)] then return key .. '|', false end
  return key .. '|' .. period .. variant_of(record), period ~= ''
end

-- For an event that a later one of its slot has beaten. Returns whether it is kept.
local function keep_if_earliest(records, slot, record)
  local field = slot .. '<'
  local earliest = unless_junk(redis.call('HGET', records, field))
  if earliest and not greater(earliest, record) or not has_room(records, field) then return false end
  redis.call('HSET', records, field, record)
  return true
end

-- Offer an event for the record `key`, which `stored` holds now. Beside the winner stays the latest
-- event of each variant in each period, and after a mark the earliest too. Returns the winner, and
-- whether anything changed.
local function place(flight, key, stored, record)
  local records = flight.records
  if stored == record then return stored, false end
  if not stored then
    redis.call('HSET', records, key, record)
    return record, true
  end
  local marks = flight.marked and redis.call('HGET', flight.state, 'marks:' .. key:sub(3)) or ''
  local slot, marked = slot_of(key, marks, record)
  local aside = slot_of(key, marks, stored)
  local rival = slot == aside and stored or unless_junk(redis.call('HGET', records, slot))
  if rival and not greater(record, rival) then
    return stored, marked and record ~= rival and keep_if_earliest(records, slot, record)
  end
  if marked and rival then keep_if_earliest(records, slot, rival) end
  if not greater(record, stored) then
    local room = has_room(records, slot)
    if room then redis.call('HSET', records, slot, record) end
    return stored, room
  end
  redis.call('HSET', records, key, record)
  if slot ~= aside then
    if has_room(records, aside) then redis.call('HSET', records, aside, stored) end
    redis.call('HDEL', records, slot)
  end
  return record, true
end
