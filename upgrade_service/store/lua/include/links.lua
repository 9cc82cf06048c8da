-- Look up a passenger's links. A flight's state holds each link as `link:DIGEST`, so that it
-- expires with the flight. `links:PASSENGER` lists the digests of the links that cover a passenger,
-- the oldest first.

-- Return the digests of the live links that cover a passenger, the oldest first. An ended link
-- stays in its other passengers' lists, so each is looked up.
local function links_of(state, passenger)
  local digests = {}
  for digest in (redis.call('HGET', state, 'links:' .. passenger) or ''):gmatch('%S+') do
    if redis.call('HEXISTS', state, 'link:' .. digest) == 1 then digests[#digests + 1] = digest end
  end
  return digests
end
