#!lua
-- Make some writes if the flight is as the writer read it, and end the writer's hold.
--
-- KEYS  the flight's five keys, then the partition's keys that the writes name
-- ARGV  version read, new version (the same if the flight does not change), holder,
--       retention in ms; then each write as its length, command, key and arguments
-- Returns 1 if the writes are made, now or by an earlier run of this very call, and else 0
--include flight

local flight = flight_keys(1)
local read, new, holder, retention = unpack(ARGV, 1, 4)

if redis.call('HGET', flight.state, 'holder') == holder then
  redis.call('HDEL', flight.state, 'holder', 'held_until')
end
local version = redis.call('HGET', flight.state, 'version')
if version ~= read then return version == new and 1 or 0 end
if new ~= read and held_against(flight, holder) then return 0 end

local at = 5
while at <= #ARGV do
  local last = at + ARGV[at]
  redis.call(unpack(ARGV, at + 1, last))
  at = last + 1
end
if new ~= read then
  redis.call('HSET', flight.state, 'version', new)
  retain(flight, retention)
end
return 1
