#!lua flags=no-writes
-- Return the last id of each of some streams, without the entries themselves.
--
-- KEYS  the streams
-- Returns the id of each one's last entry, or "0-0"

local ids = {}
for i, stream in ipairs(KEYS) do
  local last = redis.call('XREVRANGE', stream, '+', '-', 'COUNT', 1)[1]
  ids[i] = last and last[1] or '0-0'
end
return ids
