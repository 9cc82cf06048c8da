-- Included by the scripts that touch a flight.

local FORMAT, FLIGHT_KEYS = '2', 7

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

-- A flight whose keys start at KEYS[first], and what its state says.
local function open_flight(first)
  local state = redis.call('HMGET', KEYS[first],
    'version', 'format', 'holder', 'held_until', 'departure', 'kept_until', 'oversold')
  return {
    state = KEYS[first], records = KEYS[first + 1], awards = KEYS[first + 2],
    clears = KEYS[first + 3], log = KEYS[first + 4], rejected = KEYS[first + 5],
    format_1 = KEYS[first + 6], first_key = first,
    version = state[1], outdated = state[1] and state[2] ~= FORMAT,
    holder = state[3], held_until = tonumber(state[4]), departure = tonumber(state[5]),
    kept_until = state[6], oversold = state[7] == '1',
  }
end

-- Whether someone other than `holder` has asked for the flight to keep still.
local function held_against(flight, holder)
  return flight.holder and flight.holder ~= holder and flight.held_until > now
end

-- Claim a flight for this format. A process of format 1 can then neither read nor change it.
local function claim_format(flight)
  redis.call('HSET', flight.state, 'format', FORMAT)
  redis.call('SET', flight.format_1, 'moved')
end

-- When the flight expires: `retention` ms after the later of its departure and now.
local function deadline_of(flight, retention)
  return string.format('%d', math.max(now, flight.departure or 0) + retention)
end

local function keep_until(flight, deadline)
  redis.call('HSET', flight.state, 'kept_until', deadline)
  for i = flight.first_key, flight.first_key + FLIGHT_KEYS - 1 do
    redis.call('PEXPIREAT', KEYS[i], deadline)
  end
end
