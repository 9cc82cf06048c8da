#!lua flags=allow-oom
-- Advance a stream's id sequence to the present time in microseconds, if its ids are ahead of the
-- clock. Redis then only counts on from the last id, so a restored stream would otherwise reuse the
-- ids that it lost, and no cursor could tell.
--
-- KEYS  the stream

if redis.call('EXISTS', KEYS[1]) == 0 then return end
local flat, info = redis.call('XINFO', 'STREAM', KEYS[1]), {}
for i = 1, #flat, 2 do info[flat[i]] = flat[i + 1] end
local ms, count = string.match(info['last-generated-id'], '(%d+)-(%d+)')
local time = redis.call('TIME')
local micros = time[1] .. string.format('%06d', time[2])
if tonumber(ms) * 1000 > tonumber(micros) and tonumber(count) < tonumber(micros) then
  redis.call('XSETID', KEYS[1], ms .. '-' .. micros)
end
