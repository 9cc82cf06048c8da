-- Update a flight's members of the departures index or the search index.

-- Replace a flight's members of a sorted set with those in `listing`, which are separated by
-- spaces. The hash `listings` remembers each flight's members.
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

-- Return the departures index's members for a flight that has had no `flight.updated`. It is listed
-- among all such flights and among those of its origin, by when its first event came.
local function incomplete_listing(id, now)
  return string.format('?|%015d|%s ?%s|%015d|%s', now, id, id:sub(-3), now, id)
end
