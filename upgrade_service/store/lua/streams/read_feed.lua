#!lua flags=no-writes
-- Return a feed's entries after an id, with what the reader needs to tell if it has missed any.
--
-- KEYS  the feed
-- ARGV  the id to read after, how many to read
-- Returns {entries trimmed from the start, 1 if the entry with that id is there, entries}

if redis.call('EXISTS', KEYS[1]) == 0 then return { 0, 0, {} } end
local flat, info = redis.call('XINFO', 'STREAM', KEYS[1]), {}
for i = 1, #flat, 2 do info[flat[i]] = flat[i + 1] end
return {
  info['entries-added'] - info['length'],
  #redis.call('XRANGE', KEYS[1], ARGV[1], ARGV[1]),
  redis.call('XRANGE', KEYS[1], '(' .. ARGV[1], '+', 'COUNT', ARGV[2]),
}
