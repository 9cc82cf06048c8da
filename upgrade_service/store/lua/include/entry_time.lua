-- Read a stream entry's time, from its id or from its content.

local function id_time(entry) return tonumber(entry[1]:match('^%d+')) end

-- Return the time written in an entry, in ms rounded down to the second, or else its id's time. The
-- feed has the time as a field, and a log has it in the entry's JSON.
local function content_time(entry)
  local fields = entry[2]
  local text = fields[3] == 'at' and fields[4] or fields[2]:match('"at":"([^"]+)') or ''
  local year, month, day, hour, minute, second = text:match('^(%d+)-(%d+)-(%d+)T(%d+):(%d+):(%d+)')
  if not year then return id_time(entry) end
  -- Counted from March, so that a leap day ends its year.
  local months = year * 12 + month - 3
  local years = math.floor(months / 12)
  local days = years * 365 + math.floor(years / 4) - math.floor(years / 100) + math.floor(years / 400)
    + math.floor((months % 12 * 153 + 2) / 5) + day - 719469
  return (((days * 24 + hour) * 60 + minute) * 60 + second) * 1000
end
