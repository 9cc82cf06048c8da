-- Open a flight's state, detect lost keys and holds, and set when the flight expires.
--include arguments

local FORMAT, FLIGHT_KEYS = '4', 9
local DAY = 24 * 60 * 60 * 1000
local LOG_ENTRIES = 50000  -- past this, a flight's log leaves out rejections and minor changes

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

-- Return a table of a flight's keys, which start at KEYS[first], and the main fields of its state.
-- `expiries` is the key of its partition's index of expiry times.
local function open_flight(first, id, expiries)
  local state = redis.call('HMGET', KEYS[first], 'version', 'timelines_format', 'holder', 'held_until',
    'departure', 'kept_until', 'oversold', 'keys', 'damaged', 'erasures', 'records_format')
  return {
    id = id, expiries = expiries, first_key = first,
    state = KEYS[first], records = KEYS[first + 1], awards = KEYS[first + 2],
    clears = KEYS[first + 3], log = KEYS[first + 4], rejected = KEYS[first + 5],
    format_1 = KEYS[first + 6], format_2 = KEYS[first + 7], format_3 = KEYS[first + 8],
    version = state[1], outdated = state[1] and state[2] ~= FORMAT,
    holder = state[3], held_until = tonumber(state[4]), departure = tonumber(state[5]),
    kept_until = state[6], oversold = state[7] == '1', keys = tonumber(state[8]), damaged = state[9],
    erasures = state[10], had_format_3 = state[11],
  }
end

-- Count how many of the flight's permanent keys exist. The count falls only if a key is lost.
local function count_keys(flight)
  local older = flight.had_format_3 and flight.format_3 or flight.format_2
  local records = flight.outdated and older or flight.records
  return redis.call('EXISTS', records, flight.awards, flight.clears, flight.log, flight.format_1)
end

-- Return whether any of the flight's keys has vanished before its expiry, as on a server that
-- evicts.
local function has_lost_keys(flight)
  if flight.version then return flight.damaged or count_keys(flight) < (flight.keys or 0) end
  return redis.call('EXISTS', flight.records, flight.awards, flight.clears,
      flight.format_1, flight.format_2, flight.format_3) > 0
    or (tonumber(redis.call('ZSCORE', flight.expiries, flight.id)) or 0) > now
end

-- Return whether someone other than `holder` has an unexpired hold, which bars changes to the
-- flight.
local function held_against(flight, holder)
  return flight.holder and flight.holder ~= holder and flight.held_until > now
end

-- Mark a flight as being in today's format, so that an older process can neither read nor change
-- it. Each older format's field keeps its value, or its process would try to migrate without end.
local function claim_format(flight)
  flight.outdated = false
  redis.call('MSET', flight.format_1, 'moved', flight.format_2, 'moved', flight.format_3, 'moved')
  redis.call('HSET', flight.state, 'format', 2, 'records_format', 3, 'timelines_format', FORMAT,
    'keys', count_keys(flight))
end

-- Return when the flight expires: `retention` ms after the later of its departure and now. No
-- airline sells further ahead than the horizon, which moves by whole days so that few writes change
-- it.
local function deadline_of(flight, retention)
  local horizon = now - now % DAY + 400 * DAY
  return string.format('%d', math.max(now, math.min(flight.departure or 0, horizon)) + retention)
end

-- Set all the flight's keys to expire at `deadline`.
local function keep_until(flight, deadline)
  redis.call('HSET', flight.state, 'kept_until', deadline)
  redis.call('ZADD', flight.expiries, deadline, flight.id)
  for i = flight.first_key, flight.first_key + FLIGHT_KEYS - 1 do
    redis.call('PEXPIREAT', KEYS[i], deadline)
  end
end
