-- Raise the revision that all policies share, after any of them changes.

-- Raise the revision to at least the time in ms, so that a restored or emptied store never repeats
-- one.
local function raise_revision(policies)
  local time = redis.call('TIME')
  local last = tonumber(redis.call('HGET', policies, 'revision')) or 0
  local revision = math.max(last + 1, time[1] * 1000 + math.floor(time[2] / 1000))
  redis.call('HSET', policies, 'revision', string.format('%d', revision))
end
