#!lua flags=allow-oom
-- Take, renew or release the lease on the webhook, and change its state if the caller holds it.
--
-- KEYS  the webhook's state
-- ARGV  the caller, "take" or "keep", ms for which nobody else may take it, then pairs of a field
--       and its value. An empty value deletes the field, so an empty `holder` releases the lease.
-- Returns 1, or 0 if the lease is not the caller's and nothing has changed

local LONGEST = 120000 -- a later end was set by a clock that has since been put back

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local holder, ends = unpack(redis.call('HMGET', KEYS[1], 'holder', 'until'))
local left = (tonumber(ends) or 0) - now
if holder ~= ARGV[1] and (ARGV[2] ~= 'take' or (left > 0 and left <= LONGEST)) then return 0 end

redis.call('HSET', KEYS[1], 'holder', ARGV[1], 'until', string.format('%d', now + ARGV[3]))
for i = 4, #ARGV, 2 do
  if ARGV[i + 1] == '' then
    redis.call('HDEL', KEYS[1], ARGV[i])
  else
    redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1])
  end
end
return 1
