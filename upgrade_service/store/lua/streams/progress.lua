#!lua flags=no-writes
-- Return a partition's count of events and the ends of its streams, and whether it has lost entries
-- since an earlier call.
--
-- KEYS  its counters, then its streams
-- ARGV  nothing, or for each stream what an earlier call said: entries ever added, and the last id
-- Returns {events applied, 1 if such an id is gone and was not trimmed, the next call's ARGV}

local lost, ends = 0, {}
for n = 1, #KEYS - 1 do
  local stream, info = KEYS[n + 1], { ['entries-added'] = 0, length = 0 }
  if redis.call('EXISTS', stream) == 1 then
    local flat = redis.call('XINFO', 'STREAM', stream)
    for i = 1, #flat, 2 do info[flat[i]] = flat[i + 1] end
  end
  local had, last = tonumber(ARGV[2 * n - 1] or 0), ARGV[2 * n]
  local trimmed = info['entries-added'] - info.length
  if had > trimmed and #redis.call('XRANGE', stream, last, last) == 0 then lost = 1 end
  ends[2 * n - 1], ends[2 * n] = info['entries-added'], info.length > 0 and info['last-entry'][1] or '0-0'
end
return { tonumber(redis.call('HGET', KEYS[1], 'events|applied') or 0), lost, ends }
