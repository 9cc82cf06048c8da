#!lua
-- Store a link, and end its passenger's oldest if they then have too many.
--
-- KEYS  the flight's state, and its partition's log of links' endings
-- ARGV  the digest, the link, the most that one passenger may have, the log entry for ending
--       their oldest, its passenger; then companions
-- Returns 0 if the flight is gone
--include links

local state, digest, link, most, ending, passenger = KEYS[1], unpack(ARGV, 1, 5)
if redis.call('HEXISTS', state, 'version') == 0 then return 0 end

local own = {}
for _, each in ipairs(links_of(state, passenger)) do
  local kept = cjson.decode(redis.call('HGET', state, 'link:' .. each))
  if kept.link.passenger == passenger then own[#own + 1] = each end
end
if #own >= tonumber(most) then
  redis.call('HDEL', state, 'link:' .. own[1])
  redis.call('XADD', KEYS[2], '*', 'entry', ending)
end

redis.call('HSET', state, 'link:' .. digest, link)
for i = 5, #ARGV do
  local digests = links_of(state, ARGV[i])
  digests[#digests + 1] = digest
  redis.call('HSET', state, 'links:' .. ARGV[i], table.concat(digests, ' '))
end
return 1
