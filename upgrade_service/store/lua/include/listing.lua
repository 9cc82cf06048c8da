-- Included by the scripts that put a flight in the list of departures or the search index.

-- `listing` holds the flight's members of the sorted set, separated by spaces. The hash `listings`
-- remembers them.
local function relist(set, listings, id, listing)
  local before, old = redis.call('HGET', listings, id), {}
  if before == listing then return end
  for member in (before or ''):gmatch('%S+') do old[member] = true end
  for member in listing:gmatch('%S+') do
    if not old[member] then redis.call('ZADD', set, 0, member) end
    old[member] = nil
  end
  for member in pairs(old) do redis.call('ZREM', set, member) end
  redis.call('HSET', listings, id, listing)
end

-- Under the filters of flights that have had no details, all and by origin, by when the first event came.
local function incomplete_listing(id, now)
  return string.format('?|%015d|%s ?%s|%015d|%s', now, id, id:sub(-3), now, id)
end
