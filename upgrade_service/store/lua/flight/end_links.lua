#!lua flags=allow-oom
-- End every link that covers a passenger, and log it if there was any.
--
-- KEYS  the flight's state, and its partition's log of links' endings
-- ARGV  the passenger, the log entry
-- Returns how many there were
--include links

local digests = links_of(KEYS[1], ARGV[1])
for _, digest in ipairs(digests) do redis.call('HDEL', KEYS[1], 'link:' .. digest) end
redis.call('HDEL', KEYS[1], 'links:' .. ARGV[1])
if #digests > 0 then redis.call('XADD', KEYS[2], '*', 'entry', ARGV[2]) end
return #digests
