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

-- Offer an event for the record `key`, which `stored` holds now. The latest event of each other
-- variant stays beside the winner. Returns the winner, and whether anything changed.
local function place(records, key, stored, record)
  if stored == record then return stored, false end
  local beside = key .. '|' .. variant_of(record)
  local alike = not stored or variant_of(stored) == variant_of(record)
  if not stored or greater(record, stored) then
    redis.call('HSET', records, key, record)
    if not alike then
      local aside = key .. '|' .. variant_of(stored)
      if has_room(records, aside) then redis.call('HSET', records, aside, stored) end
      redis.call('HDEL', records, beside)
    end
    return record, true
  end
  if alike or not has_room(records, beside) then return stored, false end
  if not greater(record, unless_junk(redis.call('HGET', records, beside)) or '') then
    return stored, false
  end
  redis.call('HSET', records, beside, record)
  return stored, true
end
