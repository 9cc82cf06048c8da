#!lua
-- Store a passenger's link, and end their oldest link if they would have too many.
--
-- KEYS  the flight's state, and its partition's log of links' endings
-- ARGV  the digest, the link, the most that one passenger may have, the log entry for ending
--       their oldest, its passenger; then companions
-- Returns 0 if the flight is gone
--include links

local state, digest, link, most, ending, passenger = KEYS[1], unpack(ARGV, 1, 5)
if redis.call('HEXISTS', state, 'version') == 0 then return 0 end

local owned_digests = {}
for _, existing in ipairs(links_of(state, passenger)) do
  local stored = cjson.decode(redis.call('HGET', state, 'link:' .. existing))
  if stored.link.passenger == passenger then owned_digests[#owned_digests + 1] = existing end
end
if #owned_digests >= tonumber(most) then
  redis.call('HDEL', state, 'link:' .. owned_digests[1])
  redis.call('XADD', KEYS[2], '*', 'entry', ending)
end

redis.call('HSET', state, 'link:' .. digest, link)
for i = 5, #ARGV do
  local digests = links_of(state, ARGV[i])
  digests[#digests + 1] = digest
  redis.call('HSET', state, 'links:' .. ARGV[i], table.concat(digests, ' '))
end
return 1
