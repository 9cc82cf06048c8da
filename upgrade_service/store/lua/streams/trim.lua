#!lua flags=allow-oom
-- Drop the entries at the start of a stream that are past retention, by their ids or their own time.
--
-- KEYS  the stream, and its runs with strays
-- ARGV  the oldest time to keep, and the present, in ms
-- Returns 1 if there may be more to drop
--include entry_time

local oldest, now = tonumber(ARGV[1]), tonumber(ARGV[2])
redis.call('XTRIM', KEYS[1], 'MINID', ARGV[1])
redis.call('ZREMRANGEBYSCORE', KEYS[2], '-inf', '(' .. ARGV[1])

-- Return the id of the last expired entry at the stream's start. An entry dated in the future holds
-- nothing back: it is older than those that follow it.
local function last_expired()
  local after, last = '-', nil
  for _ = 1, 40 do
    for _, entry in ipairs(redis.call('XRANGE', KEYS[1], after, '+', 'COUNT', 100)) do
      local at = content_time(entry)
      if at + 999 < oldest then last = entry[1] elseif at <= now then return last end
      after = '(' .. entry[1]
    end
    if last or after == '-' then return last end
  end
end

local last = last_expired()
if not last then return 0 end
local ms, sequence = last:match('(%d+)-(%d+)')
redis.call('XTRIM', KEYS[1], 'MINID', string.format('%s-%d', ms, sequence + 1))
return 1
