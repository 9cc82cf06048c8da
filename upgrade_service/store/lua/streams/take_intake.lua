#!lua flags=allow-oom
-- Take entries from the intake stream: first those that an older release took, then those that a
-- consumer left undone, then new ones.
--
-- KEYS  the intake stream
-- ARGV  group, consumer, ms after which an undone entry is taken over, how many to take,
--       bytes at which to cut an event short; then the older releases' consumers
-- Returns {id, event, names} for each. With no such field the event is nil, and the first fields are named

local stream, group, consumer = KEYS[1], ARGV[1], ARGV[2]
if redis.call('XLEN', stream) == 0 and redis.call('EXISTS', stream) == 1 then return {} end
redis.pcall('XGROUP', 'CREATE', stream, group, 0, 'MKSTREAM')

-- An older release cannot apply an event to a flight that has moved, so it is given no time to try.
local held = {}
for i = 6, #ARGV do
  for _, pending in ipairs(redis.call('XPENDING', stream, group, '-', '+', ARGV[4], ARGV[i])) do
    held[#held + 1] = pending[1]
  end
end
local entries = held[1] and redis.call('XCLAIM', stream, group, consumer, 0, unpack(held)) or {}
if #entries == 0 then
  entries = redis.call('XAUTOCLAIM', stream, group, consumer, ARGV[3], 0, 'COUNT', ARGV[4])[2]
end
if #entries == 0 then
  local new = redis.call('XREADGROUP', 'GROUP', group, consumer, 'COUNT', ARGV[4], 'STREAMS', stream, '>')
  entries = new and new[1][2] or {}
end

local taken = {}
for _, entry in ipairs(entries) do
  local fields, event = entry[2], false
  for i = 1, #fields, 2 do
    if fields[i] == 'event' then event = fields[i + 1]:sub(1, tonumber(ARGV[5])) end
  end
  local names = {}
  for i = 1, event and 0 or math.min(#fields, 64), 2 do names[#names + 1] = fields[i]:sub(1, 1024) end
  taken[#taken + 1] = { entry[1], event, names }
end
return taken
