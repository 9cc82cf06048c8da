-- A record's timeline: its events and actions, the earliest first. `packing.py` has the layout.

local FRAME = '>Hc0I3c0'
local ACTION, ALWAYS_FITS = 1, 4
local LATEST_KEPT = 8

-- Compare bytes. Lua's own comparison follows the server's locale.
local function greater(a, b)
  for i = 1, math.min(#a, #b) do
    local x, y = a:byte(i), b:byte(i)
    if x ~= y then return x > y end
  end
  return #a > #b
end

local function time_of(entry) return entry.order:sub(1, 8) end

local function is_earlier(a, b)
  if a.order ~= b.order then return greater(b.order, a.order) end
  if a.fields ~= b.fields then return greater(b.fields, a.fields) end
  return greater(b.body, a.body)
end

local function says_the_same(a, b) return a.content == b.content or a.fields == b.fields end

local function decode(packed)
  local entries, at, last_body = {}, 1, nil
  while at <= #packed do
    local order, body
    order, body, at = struct.unpack(FRAME, packed, at)
    last_body = body ~= '' and body or last_body
    local flags, variant, content, on_offer, first_field = struct.unpack('>Bc4c4I3', last_body)
    entries[#entries + 1] = {
      order = order, body = last_body, fields = last_body:sub(first_field),
      variant = variant, content = content, on_offer = on_offer,
      is_action = bit.band(flags, ACTION) > 0, always_fits = bit.band(flags, ALWAYS_FITS) > 0,
    }
  end
  return entries
end

local function encode(entries)
  local frames = {}
  for i, entry in ipairs(entries) do
    local body = i > 1 and entries[i - 1].body == entry.body and '' or entry.body
    frames[i] = struct.pack(FRAME, #entry.order, entry.order, #body, body)
  end
  return table.concat(frames)
end

-- Return the entries of a stored timeline. Junk has none, so that the next event replaces it.
local function entries_of(packed)
  local readable, entries = pcall(decode, packed or '')
  return readable and entries or {}
end

-- Set `is_news` on the first entry of each run of repeats, unless the run has a stored one.
-- An event also repeats what came before the actions just ahead of it, unless it offers less.
local function find_news(entries)
  local first, last_event
  for i, entry in ipairs(entries) do
    local before = entries[i - 1]
    local repeats = before and not entry.is_action and (says_the_same(entry, before)
      or before.is_action and last_event and says_the_same(entry, last_event)
        and entry.on_offer >= before.on_offer)
    if not repeats then
      first, entry.is_news = entry, true
    elseif not (entry.is_new or first.is_action) then
      first.is_news = false
    end
    if not entry.is_action then last_event = entry end
  end
end

-- Number each entry's period. `marks` are the times of the awards and actions that divide them.
local function find_periods(entries, marks)
  local at = 1
  for _, entry in ipairs(entries) do
    while at <= #marks and greater(time_of(entry), marks:sub(at, at + 7)) do at = at + 8 end
    entry.period = at
  end
end

local function without_middle_repeats(entries)
  local function is_repeat(i)
    local before, entry = entries[i - 1], entries[i]
    return before and entry and before.period == entry.period
      and not (before.is_action or entry.is_action) and says_the_same(before, entry)
  end

  local kept = {}
  for i, entry in ipairs(entries) do
    if not (is_repeat(i) and is_repeat(i + 1)) then kept[#kept + 1] = entry end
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
    if entry.is_action or not later or later.period ~= entry.period
      or first[entry.period .. ':' .. entry.variant] == i or is_last[i] or is_last[i - 1] then
      kept[#kept + 1] = entry
    end
  end
  return kept
end

-- Return the entries that a timeline keeps.
local function thinned(entries, marks)
  find_periods(entries, marks)
  return without_old_reversals(without_middle_repeats(entries))
end
