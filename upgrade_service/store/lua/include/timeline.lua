-- Decode, order and thin out timelines. A timeline is the events and agents' actions about one
-- subject (a record), such as a passenger's status, the earliest first. `packing.py` has the
-- layout.

local HAS_BODY = 0x8000
local ACTION, BY_GATE, ALWAYS_FITS = 1, 2, 4
local LATEST_RETAINED = 8

-- Return whether `a` sorts after `b`, byte by byte. Lua's own comparison follows the server's
-- locale.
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

-- Return whether two entries have the same content. Their fields are compared too, because one
-- event's checksums differ if they were made under different names for the cabins.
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

-- Decode a stored timeline. A corrupt one gives no entries, so that the next event replaces it.
local function entries_of(packed)
  local readable, entries = pcall(decode, packed or '')
  return readable and entries or {}
end

-- Add to the set `news` the entries to log: the first of each run of repeats, if the whole run has
-- just arrived (is in `arrivals`). While an agent's action is in force, an event is a repeat if it
-- says what the action says, or if it says what came before the action and offers no less.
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

-- Set each entry's `period`: the number of its interval between `marks`, which are the times of
-- awards and actions.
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

-- Return the entries with only the first and the last of each run of repeats.
local function without_middle_repeats(entries)
  local retained = {}
  for i, entry in ipairs(entries) do
    -- A cabin's run may have been broken by an event under another of its names.
    local is_middle = is_repeat(entries[i - 1], entry) and is_repeat(entry, entries[i + 1])
    if entry.starts_run or not is_middle then retained[#retained + 1] = entry end
  end
  return retained
end

-- Return the entries without the old changes of a record that goes back and forth. Each period
-- retains its actions and latest entries, and of each variant the first entry, the last, and the
-- one that followed the last.
local function without_old_reversals(entries)
  local first, last, is_last = {}, {}, {}
  for i, entry in ipairs(entries) do
    local variant = entry.period .. ':' .. entry.variant
    first[variant], last[variant] = first[variant] or i, i
  end
  for _, i in pairs(last) do is_last[i] = true end
  local retained = {}
  for i, entry in ipairs(entries) do
    local later = entries[i + LATEST_RETAINED]
    if is_action(entry) or not later or later.period ~= entry.period
      or first[entry.period .. ':' .. entry.variant] == i or is_last[i] or is_last[i - 1] then
      retained[#retained + 1] = entry
    end
  end
  return retained
end

-- Return a timeline's entries without the repeats and old reversals that need not be stored.
local function thinned(entries, marks)
  find_periods(entries, marks)
  entries = without_middle_repeats(entries)
  return #entries > LATEST_RETAINED and without_old_reversals(entries) or entries
end
