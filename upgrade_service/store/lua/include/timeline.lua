-- A record's timeline: its events and actions, the earliest first. `packing.py` has the layout.

local HAS_BODY = 0x8000
local ACTION, BY_GATE, ALWAYS_FITS = 1, 2, 4
local LATEST_KEPT = 8

-- Compare bytes. Lua's own comparison follows the server's locale.
local function greater(a, b)
  for i = 1, math.min(#a, #b) do
    local x, y = a:byte(i), b:byte(i)
    if x ~= y then return x > y end
  end
  return #a > #b
end

local function read_time(text, at) return (struct.unpack('>I8', text, at or 1)) end
local function fields_of(entry) return entry.body:sub(14) end
local function is_action(entry) return bit.band(entry.flags, ACTION) > 0 end
local function always_fits(entry) return bit.band(entry.flags, ALWAYS_FITS) > 0 end

local function is_earlier(a, b)
  if a.time ~= b.time then return a.time < b.time end
  if a.order ~= b.order then return greater(b.order, a.order) end
  return greater(fields_of(b) .. b.body, fields_of(a) .. a.body)
end

-- The tags of one event differ if they were made under different names for the cabins.
local function says_the_same(a, b)
  return a.content == b.content
    or fields_of(a) == fields_of(b) and bit.band(a.flags, BY_GATE) == bit.band(b.flags, BY_GATE)
end

local function decode(packed)
  local entries, at, body, flags, variant, content, on_offer = {}, 1
  while at <= #packed do
    local size, time = struct.unpack('>HI8', packed, at)
    local order = packed:sub(at + 2, at + 1 + size % HAS_BODY)
    at = at + 2 + #order
    if size >= HAS_BODY then
      body, at = struct.unpack('>I4c0', packed, at)
      flags, variant, content, on_offer = struct.unpack('>BI4I4I4', body)
    end
    entries[#entries + 1] = {
      time = time, order = order, body = assert(body), period = 1, starts_run = false,
      flags = flags, variant = variant, content = content, on_offer = on_offer,
    }
  end
  return entries
end

local function encode(entries)
  local frames = {}
  for i, entry in ipairs(entries) do
    local order, body = entry.order, entry.body
    frames[i] = i > 1 and entries[i - 1].body == body and struct.pack('>Hc0', #order, order)
      or struct.pack('>Hc0I4c0', HAS_BODY + #order, order, #body, body)
  end
  return table.concat(frames)
end

-- Return the entries of a stored timeline. Junk has none, so that the next event replaces it.
local function entries_of(packed)
  local readable, entries = pcall(decode, packed or '')
  return readable and entries or {}
end

-- Add to `news` the first entry of each run of repeats, if all the run's entries are `arrivals`.
-- While an action stands, an event repeats if it says what the action says, or if it says what
-- came before the action and offers no less.
local function find_news(entries, arrivals, news)
  local first, last_event, action
  for i, entry in ipairs(entries) do
    local yields = action and last_event and says_the_same(entry, last_event)
      and entry.on_offer >= action.on_offer
    local before = action or entries[i - 1]
    if is_action(entry) or not (yields or before and says_the_same(entry, before)) then
      first, news[entry], entry.starts_run = entry, arrivals[entry], true
    elseif not (arrivals[entry] or is_action(first)) then
      news[first] = nil
    end
    if is_action(entry) then
      action = entry
    else
      action, last_event = yields and action, entry
    end
  end
end

-- Number each entry's period. `marks` are the times of the awards and actions that divide them.
local function find_periods(entries, marks)
  local at = 1
  for _, entry in ipairs(entries) do
    while at <= #marks and entry.time > read_time(marks, at) do at = at + 8 end
    entry.period = at
  end
end

local function is_repeat(before, entry)
  return before and entry and before.period == entry.period
    and not (is_action(before) or is_action(entry)) and says_the_same(before, entry)
end

local function without_middle_repeats(entries)
  local kept = {}
  for i, entry in ipairs(entries) do
    -- A cabin's run may have been broken by an event under another of its names.
    local is_middle = is_repeat(entries[i - 1], entry) and is_repeat(entry, entries[i + 1])
    if entry.starts_run or not is_middle then kept[#kept + 1] = entry end
  end
  return kept
end

-- Bound a period in which a record goes back and forth. It keeps its actions and latest entries,
-- and of each variant the first entry, the last, and the one that followed the last.
local function without_old_reversals(entries)
  local first, last, is_last = {}, {}, {}
  for i, entry in ipairs(entries) do
    local variant = entry.period .. ':' .. entry.variant
    first[variant], last[variant] = first[variant] or i, i
  end
  for _, i in pairs(last) do is_last[i] = true end
  local kept = {}
  for i, entry in ipairs(entries) do
    local later = entries[i + LATEST_KEPT]
    if is_action(entry) or not later or later.period ~= entry.period
      or first[entry.period .. ':' .. entry.variant] == i or is_last[i] or is_last[i - 1] then
      kept[#kept + 1] = entry
    end
  end
  return kept
end

-- Return the entries that a timeline keeps.
local function thinned(entries, marks)
  find_periods(entries, marks)
  entries = without_middle_repeats(entries)
  return #entries > LATEST_KEPT and without_old_reversals(entries) or entries
end
