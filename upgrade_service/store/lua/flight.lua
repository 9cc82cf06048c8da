-- Included by the scripts that touch a flight.

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

-- A flight's five keys, which start at KEYS[first].
local function flight_keys(first)
  return {
    state = KEYS[first], records = KEYS[first + 1], awards = KEYS[first + 2],
    clears = KEYS[first + 3], log = KEYS[first + 4],
  }
end

-- Whether someone other than `holder` has asked for the flight to keep still.
local function held_against(flight, holder)
  local hold = redis.call('HMGET', flight.state, 'holder', 'held_until')
  return hold[1] and hold[1] ~= holder and tonumber(hold[2]) > now
end

-- Keep the flight for `retention` ms after the later of its departure and now.
local function retain(flight, retention)
  local departure = tonumber(redis.call('HGET', flight.state, 'departure')) or 0
  local deadline = string.format('%d', math.max(now, departure) + retention)
  for _, key in pairs(flight) do
    redis.call('PEXPIREAT', key, deadline)
  end
  return deadline
end
