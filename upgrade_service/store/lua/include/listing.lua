-- Included by the scripts that put a flight in the list of departures.

-- `listing` holds the flight's members of the sorted set, separated by spaces.
local function relist(departures, listings, id, listing)
  for member in (redis.call('HGET', listings, id) or ''):gmatch('%S+') do
    redis.call('ZREM', departures, member)
  end
  for member in listing:gmatch('%S+') do
    redis.call('ZADD', departures, 0, member)
  end
  redis.call('HSET', listings, id, listing)
end

-- Under the filters of flights that have had no details, all and by origin, by when the first event came.
local function incomplete_listing(id, now)
  return string.format('?|%015d|%s ?%s|%015d|%s', now, id, id:sub(-3), now, id)
end
